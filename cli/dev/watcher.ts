import { type FSWatcher, readdirSync, statSync, watch } from 'node:fs';
import { dirname, join } from 'node:path';
import { codeOf, Problem } from '../../lib/problem.ts';

/** What tells a folder from another that was made in its place. Undefined for anything else. */
function identity(path: string): string | undefined {
  try {
    const stats = statSync(path);
    return stats.isDirectory() ? `${stats.ino} ${stats.birthtimeMs}` : undefined;
  } catch {
    return undefined;
  }
}

function foldersIn(folder: string, above: string[] = []): string[] {
  const id = identity(folder);
  if (id === undefined || above.includes(id)) return [];
  try {
    const children = readdirSync(folder, { withFileTypes: true }).filter(
      (entry) => !entry.isFile() && entry.name !== 'node_modules' && !entry.name.startsWith('.'),
    );
    return [folder, ...children.flatMap(({ name }) => foldersIn(join(folder, name), [...above, id]))];
  } catch {
    return [];
  }
}

/**
 * Reports the path of each file that is saved, added or removed. It watches folders and not files: editors
 * save by renaming a new file over the old, which Node 20's recursive watcher loses track of on Linux.
 */
export class Watcher {
  readonly #listener: (path: string) => void;
  readonly #open = new Map<string, { id: string; watcher: FSWatcher }>();
  #trees: string[] = [];
  #folders: string[] = [];

  constructor(listener: (path: string) => void) {
    this.#listener = listener;
  }

  /** `trees` are watched to any depth, and need not exist yet. `folders` are watched alone. */
  watch(trees: string[], folders: string[]): void {
    this.#trees = trees;
    this.#folders = folders;
    this.#update();
  }

  close(): void {
    this.watch([], []);
  }

  /** Gives the folders that were not watched before. */
  #update(): string[] {
    const nearest = (path: string): string =>
      identity(path) || dirname(path) === path ? path : nearest(dirname(path));
    const wanted = new Set([
      ...this.#folders,
      ...this.#trees.flatMap((tree) => [nearest(dirname(tree)), ...foldersIn(tree)]),
    ]);
    for (const [folder, { id, watcher }] of this.#open) {
      if (wanted.has(folder) && identity(folder) === id) continue;
      watcher.close();
      this.#open.delete(folder);
    }
    return [...wanted].filter((folder) => !this.#open.has(folder) && this.#add(folder));
  }

  #add(folder: string): boolean {
    const id = identity(folder);
    if (id === undefined) return false;
    try {
      const watcher = watch(folder, (event, name) => this.#onEvent(event, join(folder, name ?? '')));
      this.#open.set(folder, { id, watcher: watcher.on('error', () => {}) });
      return true;
    } catch (error) {
      if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EMFILE') return false;
      throw new Problem(
        'The system has no file watches left. Close other programs that watch files, or raise ' +
          'fs.inotify.max_user_watches and fs.inotify.max_user_instances with sysctl.',
      );
    }
  }

  #onEvent(event: string, path: string): void {
    if (event === 'rename' && (this.#open.has(path) || identity(path))) {
      // A folder made in the place of another can be given its inode.
      this.#open.get(path)?.watcher.close();
      this.#open.delete(path);
      // Files can be in a new folder before it is watched.
      for (const folder of this.#update()) for (const file of filesIn(folder)) this.#listener(file);
    }
    this.#listener(path);
  }
}

function filesIn(folder: string): string[] {
  try {
    return readdirSync(folder).map((name) => join(folder, name));
  } catch {
    return [];
  }
}
