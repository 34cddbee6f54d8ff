import { existsSync, mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, messageOf, Problem } from '../../lib/problem.ts';
import type { Files } from './own-package.ts';

/** Why a new app cannot go into a folder; undefined where it can. */
export function folderFault(root: string): string | undefined {
  let entries: string[];
  try {
    entries = readdirSync(root).filter((entry) => entry !== '.git');
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    if (codeOf(error) === 'ENOTDIR') return `A file is in the way of ${root}. Choose another name.`;
    return `Cannot use ${root} (${messageOf(error)}). Choose another folder.`;
  }
  if (entries.length === 0) return undefined;
  const some = entries.slice(0, 3).join(', ') + (entries.length > 3 ? ', ...' : '');
  const isApp = entries.includes('vendor') && entries.includes('package.json');
  const upgrade = isApp ? ', or add --upgrade to bring this app up to date' : '';
  return `${root} is not empty (${some}). Choose a new or empty folder${upgrade}.`;
}

/** The folder of a new app. It remembers what was made in it, so that `undo` removes only that. */
export class Target {
  readonly root: string;
  readonly #folders: string[] = [];
  readonly #made = new Set<string>();

  constructor(root: string) {
    this.root = root;
  }

  write(files: Files): void {
    for (const [name, content] of files) {
      const path = join(this.root, name);
      try {
        this.#makeFolder(dirname(path));
        this.#made.add(path);
        writeFileSync(path, content, { flag: 'wx' });
      } catch (error) {
        if (codeOf(error) === 'EEXIST') this.#made.delete(path);
        throw new Problem(
          `Cannot write ${path} (${messageOf(error)}). Choose a folder that you may write to, on a disk with room.`,
          { cause: error },
        );
      }
    }
  }

  /** Names what npm or git is about to create, so that `undo` removes it too. */
  removeOnUndo(...names: string[]): void {
    for (const name of names) this.#made.add(join(this.root, name));
  }

  undo(): void {
    const attempt = (remove: () => void): void => {
      try {
        remove();
      } catch {
        // It was never made, or it is a folder that someone else has put a file into.
      }
    };
    for (const path of this.#made)
      attempt(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }));
    for (const folder of this.#folders.toReversed()) attempt(() => rmdirSync(folder));
  }

  #makeFolder(folder: string): void {
    if (existsSync(folder)) return;
    if (dirname(folder) !== folder) this.#makeFolder(dirname(folder));
    mkdirSync(folder);
    this.#folders.push(folder);
  }
}
