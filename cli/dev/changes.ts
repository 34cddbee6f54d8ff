import { basename, dirname, extname, join, sep } from 'node:path';
import type { AppParts } from '../../lib/app/parts.ts';

/** The kind of a saved file. `other` is a file that the running app is not known to use. */
export type Change = 'runtime' | 'code' | 'migration' | 'view' | 'asset' | 'other';

export interface AppFiles {
  root: string;
  folders: AppParts['folders'];
  appSources: Set<string>;
  runtimeSources: Set<string>;
}

export const PACKAGES = ['package.json', 'package-lock.json', 'pnpm-lock.yaml', 'yarn.lock', 'bun.lock'];
const SETTINGS = ['.env', 'tsconfig.json'];
// Hidden files, and the backups and write tests of Vim, Emacs and JetBrains.
const EDITOR_FILES = /^[.#]|~$|^\d+$|___jb_\w+___$|\.(?:tmp|sw[a-p])$/;

export function isInside(folder: string | undefined, path: string): boolean {
  return folder !== undefined && (path + sep).startsWith(folder + sep);
}

/** Undefined for a file that is of no interest. */
export function classify(path: string, files: AppFiles): Change | undefined {
  const { root, folders, appSources, runtimeSources } = files;
  const name = basename(path);
  const inRoot = dirname(path) === root;
  if (runtimeSources.has(path) || (inRoot && PACKAGES.includes(name))) return 'runtime';
  if (appSources.has(path) || (inRoot && SETTINGS.includes(name))) return 'code';
  if (EDITOR_FILES.test(name)) return undefined;
  // A folder that is moved away reports only its own name.
  const extension = extname(name).toLowerCase();
  if (!extension && [...appSources].some((source) => isInside(path, source))) return 'code';
  if (isInside(folders.migrations, path) && ['.sql', '.ts', ''].includes(extension)) return 'migration';
  if (isInside(folders.views, path) && ['.mustache', ''].includes(extension)) return 'view';
  if (isInside(join(root, 'locales'), path) && ['.json', ''].includes(extension)) return 'view';
  if (isInside(folders.static, path)) return 'asset';
  return isInside(join(root, 'src'), path) || /^\.(?:[cm]?[jt]sx?|json)$/.test(extension)
    ? 'other'
    : undefined;
}
