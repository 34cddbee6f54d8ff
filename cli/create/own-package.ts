import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Problem } from '../../lib/problem.ts';
import { packageRoot } from '../package-root.ts';

/** File contents by relative path, with forward slashes. */
export type Files = Map<string, Buffer>;

export interface Manifest {
  version: string;
  files: string[];
}

/** What editors and file managers leave in a checkout, and secrets. */
const NEVER_PACKED = /^(\.DS_Store|\._.*|\.env(\..*)?|\..*\.sw.|.*~|.*\.orig|Thumbs\.db|node_modules)$/;

export function ownManifest(): Manifest {
  return JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8'));
}

export function jsonFile(value: unknown): Buffer {
  return Buffer.from(`${JSON.stringify(value, null, 2)}\n`);
}

/** The files of this package that an app gets as its runtime: the same from a clone as from a tarball. */
export function ownFiles(): Files {
  if (!existsSync(join(packageRoot, 'build'))) {
    throw new Problem(`This copy of create-simple-app is not built. Run \`npm ci\` in ${packageRoot}`);
  }
  const manifest = ownManifest();
  const forInstalling = {
    ...manifest,
    scripts: undefined,
    devDependencies: undefined,
    allowScripts: undefined,
    simple: undefined,
  };
  const files: Files = new Map([['package.json', jsonFile(forInstalling)]]);
  const add = (path: string, isFolder: boolean): void => {
    if (!isFolder) return void files.set(path, readFileSync(packageRoot + path));
    for (const entry of readdirSync(packageRoot + path, { withFileTypes: true })) {
      if (!NEVER_PACKED.test(entry.name)) add(`${path}/${entry.name}`, entry.isDirectory());
    }
  };
  for (const path of ['LICENSE', 'README.md', ...manifest.files]) {
    const stats = statSync(packageRoot + path, { throwIfNoEntry: false });
    if (stats) add(path, stats.isDirectory());
  }
  return files;
}
