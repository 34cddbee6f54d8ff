import { createHash } from 'node:crypto';
import type { Entry } from './cache.ts';

// An entry's file is one line, `simple-cache <version> <expiry>`, and then the value in V8's serialisation.
// The expiry is in Unix milliseconds, or `never`. Raise the version with any change: other versions are misses.
const HEADER = /^simple-cache 1 (\d+|never)\n/;

export const MAX_HEADER_BYTES = 40;

/** Only files with such names are ever removed, so a cache can share its folder. */
export const ENTRY_NAME = /^[\da-f]{64}\.cache$/;
export const TEMPORARY_NAME = /^[\da-f]{64}\.cache\.[\da-f-]{36}$/;

/** The key is hashed as UTF-16. In UTF-8, two keys that differ only in a lone surrogate would be the same. */
export function fileNameOf(key: string): string {
  return `${createHash('sha256').update(key, 'utf16le').digest('hex')}.cache`;
}

export function headerOf({ expires }: Entry): string {
  return `simple-cache 1 ${expires > Number.MAX_SAFE_INTEGER ? 'never' : Math.ceil(expires)}\n`;
}

export function parseEntry(file: Buffer): Entry | undefined {
  const header = HEADER.exec(file.toString('latin1', 0, MAX_HEADER_BYTES));
  if (!header) return undefined;
  const expires = header[1] === 'never' ? Number.POSITIVE_INFINITY : Number(header[1]);
  return { expires, bytes: file.subarray(header[0].length) };
}
