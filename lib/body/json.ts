import { HttpError } from '../http/http-error.ts';
import { messageOf } from '../problem.ts';

function isDeeperThan(text: string, limit: number): boolean {
  let depth = 0;
  let inString = false;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (inString) {
      if (character === '\\') at++;
      else if (character === '"') inString = false;
    } else if (character === '"') inString = true;
    else if (character === ']' || character === '}') depth--;
    else if ((character === '[' || character === '{') && ++depth > limit) return true;
  }
  return false;
}

export function parseJson(text: string, maxDepth: number): unknown {
  if (text.trim() === '') throw new HttpError(400, 'The request has no body. Send JSON.');
  if (isDeeperThan(text, maxDepth)) {
    throw new HttpError(
      413,
      `The JSON is nested deeper than the limit of ${maxDepth} levels. Send it flatter.`,
    );
  }
  try {
    return JSON.parse(text);
  } catch (error) {
    const hint = text.includes('\0') ? 'it is not UTF-8 text. Send it as UTF-8.' : messageOf(error);
    throw new HttpError(400, `The body is not valid JSON: ${hint}`);
  }
}
