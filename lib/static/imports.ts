import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';

// Any quoted path counts, since a wrong guess this way costs only a year's caching.
const QUOTED_PATH = /['"`](\.{0,2}\/[^'"`\n?]+\.m?js)['"`]/g;

export const isScript = (name: string): boolean => /\.m?js$/.test(name);

/** The scripts that a script of the static folder names, as paths from that folder. */
export function scriptsNamedIn(folder: string, name: string): string[] {
  const text = readFileSync(join(folder, name), 'utf8');
  return [...text.matchAll(QUOTED_PATH)].map(([, path = '']) =>
    posix.resolve('/', posix.dirname(name), path).slice(1),
  );
}
