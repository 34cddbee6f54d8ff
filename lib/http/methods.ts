export const METHOD_NAME = /^[\w!#$%&'*+.^`|~-]{1,40}$/;

export function isSafeMethod(method: string): boolean {
  return method === 'GET' || method === 'HEAD' || method === 'OPTIONS';
}

export function isGetOrHead(method: string | undefined): boolean {
  return method === 'GET' || method === 'HEAD';
}
