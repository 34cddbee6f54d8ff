import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { decodeText } from '../../lib/files/text.ts';
import { Problem } from '../../lib/problem.ts';
import { git } from '../create/git.ts';

/** The user's version of something, the old starter's and the new starter's. */
export interface Versions<T> {
  yours: T;
  old: T;
  next: T;
}

export interface Merged {
  text: string;
  conflict: boolean;
  /** What the user should know about the result. */
  remark?: string;
}

/** A file's text with LF line endings; undefined where it is not text. */
export function textOf(bytes: Buffer): string | undefined {
  const text = decodeText(bytes);
  return text?.includes('\0') ? undefined : text?.replaceAll('\r\n', '\n');
}

/** Encodes text with the line endings, encoding and byte-order mark that the user saved `original` with. */
export function savedLike(original: Buffer, text: string): Buffer {
  const usesCrlf = /^[^\n]*\r\n/.test(decodeText(original) ?? '');
  const lines = usesCrlf ? text.replaceAll('\n', '\r\n') : text;
  const mark = original.toString('hex', 0, 3);
  if (mark.startsWith('fffe')) return Buffer.from(`\uFEFF${lines}`, 'utf16le');
  if (mark.startsWith('feff')) return Buffer.from(`\uFEFF${lines}`, 'utf16le').swap16();
  return Buffer.from(mark === 'efbbbf' ? `\uFEFF${lines}` : lines);
}

export function mergeText(versions: Versions<string>): Merged {
  const folder = mkdtempSync(join(tmpdir(), 'simple-upgrade-'));
  try {
    for (const [name, text] of Object.entries(versions)) writeFileSync(join(folder, name), text);
    const labels = ['yours', 'old starter', 'new starter'].flatMap((label) => ['-L', label]);
    const { status, stdout, stderr } = git(
      folder,
      'merge-file',
      '--stdout',
      ...labels,
      'yours',
      'old',
      'next',
    );
    // The exit code counts the conflicts, up to 127.
    if (status === undefined || status > 127)
      throw new Problem(`git merge-file failed, so nothing was changed. ${stderr}`);
    return { text: String(stdout), conflict: status > 0 };
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
