import { readFileSync } from 'node:fs';
import { Problem } from '../problem.ts';

function encodingFromBom(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf) return 'utf-8';
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  return undefined;
}

/**
 * Decodes by the byte-order mark, else as `charset`. Gives undefined where the bytes are not text in that
 * encoding, and throws a RangeError for an unknown charset.
 */
export function decodeText(bytes: Uint8Array, charset = 'utf-8'): string | undefined {
  const decoder = new TextDecoder(encodingFromBom(bytes) ?? charset, { fatal: true });
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Reads a file that a person saved: UTF-8, or UTF-16 with a byte-order mark, with any line endings. */
export function readText(file: string, shownAs = file): string {
  const bytes = readFileSync(file);
  const text = decodeText(bytes);
  // UTF-16 without a mark, and UTF-32, decode without an error but are full of NULs.
  if (text !== undefined && !text.includes('\0')) return text.replace(/\r\n?/g, '\n');
  const lines = (text ?? bytes.toString()).split(/\r\n?|\n/);
  const line = lines.findIndex((each) => each.includes('\uFFFD') || each.includes('\0')) + 1 || 1;
  throw new Problem(`${shownAs}:${line}: this is not UTF-8 text. Save the file again as UTF-8.`, {
    place: { file: shownAs, line },
  });
}
