import type { OutgoingHttpHeader, OutgoingHttpHeaders, ServerResponse } from 'node:http';

type HeadersArgument = OutgoingHttpHeaders | OutgoingHttpHeader[];

function setHeaders(res: ServerResponse, headers: HeadersArgument): void {
  const flat = Array.isArray(headers) && !Array.isArray(headers[0]) ? headers : undefined;
  const pairs = (flat?.flatMap((name, at) => (at % 2 ? [] : [[name, flat[at + 1]]])) ??
    (Array.isArray(headers) ? headers : Object.entries(headers))) as [string, string][];
  for (const [name] of pairs) res.removeHeader(name);
  for (const [name, value] of pairs) res.appendHeader(name, value);
}

/** Calls the listener once, at the last moment when headers can still be changed. */
export function beforeHeaders(res: ServerResponse, listener: () => void): void {
  const writeHead = res.writeHead.bind(res);
  let called = false;
  const writeHeadAfterListener = (
    status: number,
    second?: string | HeadersArgument,
    third?: HeadersArgument,
  ): ServerResponse => {
    const headers = typeof second === 'string' ? third : (second ?? third);
    if (headers) setHeaders(res, headers);
    if (!called) {
      called = true;
      listener();
    }
    return typeof second === 'string' ? writeHead(status, second) : writeHead(status);
  };
  res.writeHead = writeHeadAfterListener;
}
