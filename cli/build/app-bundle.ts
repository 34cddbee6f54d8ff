import { existsSync } from 'node:fs';
import { extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { BuildOptions, Plugin } from 'esbuild';
import { Problem } from '../../lib/problem.ts';
import { baseOptions } from './esbuild.ts';
import { sourceLocation } from './source-location.ts';
import { sourcePackages } from './source-packages.ts';

export const APP_ENTRY = 'src/app.ts';
export const SERVER_ENTRY = 'src/server.ts';
/** The app alone, for commands that run where there is no compiler. */
export const BUILT_APP = 'dist/app/app.js';

/** A file, named from the app's root, or code that imports such files. */
export type Entry = string | { code: string };

/** A module of this package, named from its root with no extension: TypeScript in a clone, else JavaScript. */
export function ownModule(name: string): string {
  const here = fileURLToPath(import.meta.url);
  return join(here, '../../..', name + extname(here));
}

export function requireEntry(root: string, entry: string): void {
  if (existsSync(join(root, entry))) return;
  throw new Problem(`There is no ${entry} in ${root}. Run this command in the folder of an app.`);
}

function runtimeAt(path: string): Plugin {
  return {
    name: 'runtime',
    setup({ onResolve }) {
      onResolve({ filter: /^simple$/ }, () => ({ path, external: true }));
    },
  };
}

/**
 * Compiles the app's own code to one file. Its packages stay in node_modules, where their native code and
 * data files are, and `simple` is imported from `runtime`.
 */
export function appOptions(
  root: string,
  { entry, outfile, runtime }: { entry: Entry; outfile: string; runtime: string },
): BuildOptions & { metafile: true } {
  return {
    ...baseOptions(root),
    ...(typeof entry === 'string'
      ? { entryPoints: [entry] }
      : { stdin: { contents: entry.code, resolveDir: root } }),
    outfile,
    packages: 'external',
    keepNames: true,
    sourcemap: 'inline',
    sourcesContent: false,
    plugins: [runtimeAt(runtime), sourcePackages(root, outfile), sourceLocation(outfile)],
  };
}
