import {
  existsSync,
  mkdirSync,
  readFileSync,
  realpathSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { Plugin } from 'esbuild';
import { listFiles } from '../../lib/files/list.ts';
import { Problem } from '../../lib/problem.ts';
import { BUILT_FOLDER } from '../../lib/static/assets.ts';
import { compileFailure, requireEsbuild } from '../build/esbuild.ts';
import { readSettings } from '../settings.ts';
import { tailwind } from './tailwind.ts';

/** The oldest browsers that Tailwind 4 supports. */
const BROWSERS = ['chrome111', 'firefox128', 'safari16.4'];
const COPIED = [
  '.woff2',
  '.woff',
  '.ttf',
  '.otf',
  '.eot',
  '.svg',
  '.png',
  '.jpg',
  '.jpeg',
  '.gif',
  '.webp',
  '.avif',
];

/** Contents by file name. */
export type BrowserFiles = Map<string, Uint8Array>;

/** `url(/icon.svg)` names a URL of the app, and not a file to copy. */
const keepAppUrls: Plugin = {
  name: 'keep-app-urls',
  setup({ onResolve }) {
    onResolve({ filter: /^\// }, ({ path, kind }) =>
      kind === 'url-token' ? { path, external: true } : undefined,
    );
  },
};

/** The files that package.json lists under `simple.client` and `simple.tailwind`. */
export function browserEntries(root: string): string[] {
  const { client, tailwind } = readSettings(root);
  return tailwind === undefined ? client : [...client, tailwind];
}

/** Compiles the browser code in memory. An app that has none gets undefined. */
export async function compileBrowserCode(
  folder: string,
  { development = false, onRead = (_path: string): unknown => undefined } = {},
): Promise<BrowserFiles | undefined> {
  const root = realpathSync(folder);
  const entries = browserEntries(root);
  if (entries.length === 0) return undefined;
  const missing = entries.find((entry) => !existsSync(resolve(root, entry)));
  if (missing)
    throw new Problem(
      `package.json lists ${missing} under "simple", but there is no such file. Add it, or correct the name.`,
    );
  const stylesheet = readSettings(root).tailwind;
  // As deep as the real folder usually is. Nothing is written there.
  const outdir = join(root, 'public', BUILT_FOLDER);
  const { outputFiles, metafile } = await requireEsbuild(root)
    .build({
      absWorkingDir: root,
      entryPoints: entries.map((entry) => resolve(root, entry)),
      entryNames: '[name]',
      outdir,
      write: false,
      bundle: true,
      format: 'esm',
      target: BROWSERS,
      minify: !development,
      sourcemap: development && 'inline',
      loader: Object.fromEntries(COPIED.map((extension) => [extension, 'file'])),
      metafile: true,
      logLevel: 'silent',
      plugins: [
        keepAppUrls,
        ...(stylesheet ? [tailwind(root, realpathSync(resolve(root, stylesheet)), onRead)] : []),
      ],
    })
    .catch(compileFailure);
  for (const path of Object.keys(metafile.inputs)) onRead(resolve(root, path));
  return new Map(outputFiles.map(({ path, contents }) => [relative(outdir, path), contents]));
}

export function builtFolder(staticFolder: string | undefined): string {
  if (staticFolder) return join(staticFolder, BUILT_FOLDER);
  throw new Problem(
    "Browser code is served from the static folder, and the app has none. Add static: 'public' to the options of createApp.",
  );
}

/** Makes the folder hold these files alone. One that has not changed is left, so that no page reloads for it. */
export function writeBrowserFiles(folder: string, files: BrowserFiles): void {
  mkdirSync(folder, { recursive: true });
  for (const name of listFiles(folder)) if (!files.has(name)) rmSync(join(folder, name));
  for (const [name, contents] of files) {
    const file = join(folder, name);
    if (existsSync(file) && readFileSync(file).equals(contents)) continue;
    // A request must never get half of a file.
    const unfinished = join(folder, `.${name}.${process.pid}`);
    writeFileSync(unfinished, contents);
    renameSync(unfinished, file);
  }
}
