import { randomUUID } from 'node:crypto';
import { mkdir, readFile, rename, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { codeOf, Problem } from '../problem.ts';
import { type Cache, type CacheOptions, cacheLimits, createCache, type Entry } from './cache.ts';
import { fileNameOf, headerOf, parseEntry } from './file-format.ts';
import { ignoreMissing, sweeper, type Usage } from './sweep.ts';

const fileSize = (entry: Entry): number => headerOf(entry).length + entry.bytes.length;

/** The modification time records the last use. The system's own stamp is too coarse to order entries by. */
async function markUsed(path: string): Promise<void> {
  const now = (performance.timeOrigin + performance.now()) / 1000;
  // A folder that has become read-only can still be read from.
  await utimes(path, now, now).catch(() => {});
}

/**
 * Makes a cache in a folder. It survives a restart, and the processes of one machine share it.
 *
 * @example
 * ```ts
 * const feeds = fileCache<string>('data/cache', { ttlSeconds: 3600 });
 * ```
 */
export function fileCache<Value = unknown>(dir: string, options: CacheOptions = {}): Cache<Value> {
  if (typeof dir !== 'string' || dir === '')
    throw new Problem("fileCache needs a folder, as in fileCache('data/cache').");
  const folder = resolve(dir);
  const limits = cacheLimits(options, 256 * 1024 ** 2);
  const recordUsage = sweeper(folder, limits);
  const queues = new Map<string, Promise<unknown>>();

  const explain = (error: unknown): never => {
    const code = codeOf(error);
    const remedy =
      code === 'ENOSPC' ? 'Free some disk space.' : 'Give fileCache a folder that this user can write to.';
    throw code
      ? new Problem(`The cache in ${dir} cannot be used (${code}). ${remedy}`, { cause: error })
      : error;
  };

  /** Runs `work` after the earlier calls for this key have finished. */
  const enqueue = <Result>(key: string, work: (path: string) => Promise<Result>): Promise<Result> => {
    const path = join(folder, fileNameOf(key));
    const result = (queues.get(key) ?? Promise.resolve()).then(() => work(path)).catch(explain);
    const leave = (): void => {
      if (queues.get(key) === queue) queues.delete(key);
    };
    const queue = result.then(leave, leave);
    queues.set(key, queue);
    return result;
  };

  const read = async (path: string): Promise<Entry | undefined> => {
    const file = await readFile(path).catch(ignoreMissing);
    if (file) await markUsed(path);
    return file && parseEntry(file);
  };

  const write = async (path: string, entry: Entry): Promise<Usage> => {
    const old = await stat(path).catch(ignoreMissing);
    const temporary = `${path}.${randomUUID()}`;
    await mkdir(folder, { recursive: true, mode: 0o700 });
    try {
      await writeFile(temporary, [headerOf(entry), entry.bytes], { mode: 0o600 });
      await markUsed(temporary);
      await rename(temporary, path);
    } catch (error) {
      await rm(temporary, { force: true });
      throw error;
    }
    return { entries: old ? 0 : 1, bytes: fileSize(entry) - (old?.size ?? 0) };
  };

  const remove = async (path: string): Promise<Usage> => {
    const old = await stat(path).catch(ignoreMissing);
    await rm(path, { force: true });
    return { entries: old ? -1 : 0, bytes: -(old?.size ?? 0) };
  };

  return createCache(
    {
      sizeOf: (_key, entry) => fileSize(entry),
      read: (key) => enqueue(key, read),
      write: async (key, entry) =>
        recordUsage(await enqueue(key, (path) => write(path, entry))).catch(explain),
      remove: async (key) => recordUsage(await enqueue(key, remove)),
    },
    limits,
  );
}
