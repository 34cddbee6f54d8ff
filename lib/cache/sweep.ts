import { open, readdir, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf } from '../problem.ts';
import type { CacheLimits } from './cache.ts';
import { ENTRY_NAME, MAX_HEADER_BYTES, parseEntry, TEMPORARY_NAME } from './file-format.ts';

export interface Usage {
  entries: number;
  bytes: number;
}

interface Stored {
  path: string;
  bytes: number;
  used: number;
}

const ABANDONED_AFTER_MS = 3_600_000;
/** The share of the limits that is freed at once, so that the folder is not listed for every write. */
const FREED_SHARE = 0.1;

/** For `catch`: another process may remove a file at any time. */
export function ignoreMissing(error: unknown): undefined {
  if (codeOf(error) !== 'ENOENT') throw error;
  return undefined;
}

async function hasExpired(path: string): Promise<boolean> {
  const file = await open(path).catch(ignoreMissing);
  if (!file) return true;
  try {
    const { buffer } = await file.read(Buffer.alloc(MAX_HEADER_BYTES));
    return (parseEntry(buffer)?.expires ?? 0) <= Date.now();
  } finally {
    await file.close();
  }
}

/** The entries of a folder, least recently used first. Removes what a crash left half written. */
async function list(folder: string): Promise<Stored[]> {
  const stored: Stored[] = [];
  for (const name of (await readdir(folder).catch(ignoreMissing)) ?? []) {
    const path = join(folder, name);
    const finished = ENTRY_NAME.test(name);
    const stats = finished || TEMPORARY_NAME.test(name) ? await stat(path).catch(ignoreMissing) : undefined;
    if (!stats) continue;
    if (finished) stored.push({ path, bytes: stats.size, used: stats.mtimeMs });
    else if (stats.mtimeMs < Date.now() - ABANDONED_AFTER_MS) await rm(path, { force: true });
  }
  return stored.sort((a, b) => a.used - b.used);
}

/** Keeps a folder within its limits. Call the function that it returns after each write or removal. */
export function sweeper(folder: string, limits: CacheLimits): (change: Usage) => Promise<void> {
  const exceeds = (usage: Usage, share: number): boolean =>
    usage.entries > Math.ceil(limits.maxEntries * share) || usage.bytes > limits.maxBytes * share;
  let counted: Usage | undefined;
  let added: Usage = { entries: 0, bytes: 0 };
  let running: Promise<void> | undefined;

  const sweep = async (): Promise<void> => {
    added = { entries: 0, bytes: 0 };
    const stored = await list(folder);
    const usage = { entries: stored.length, bytes: stored.reduce((sum, { bytes }) => sum + bytes, 0) };
    const remove = async ({ path, bytes }: Stored): Promise<void> => {
      await rm(path, { force: true });
      usage.entries--;
      usage.bytes -= bytes;
    };
    const full = exceeds(usage, 1);
    if (full || !counted) {
      const unexpired: Stored[] = [];
      for (const each of stored) {
        if (await hasExpired(each.path)) await remove(each);
        else unexpired.push(each);
      }
      for (const each of unexpired.slice(0, -1))
        if (full && exceeds(usage, 1 - FREED_SHARE)) await remove(each);
    }
    counted = usage;
  };

  // Other processes write to the folder too, so it is counted again once this one has added `FREED_SHARE`.
  const isDue = (): boolean =>
    !counted ||
    exceeds(added, FREED_SHARE) ||
    exceeds({ entries: counted.entries + added.entries, bytes: counted.bytes + added.bytes }, 1);

  const sweepIfDue = (): Promise<void> | undefined => {
    if (!isDue()) return undefined;
    running ??= sweep().finally(() => {
      running = undefined;
    });
    return running;
  };

  return async ({ entries, bytes }) => {
    added.entries += entries;
    added.bytes += bytes;
    if (entries <= 0 && bytes <= 0) return;
    await sweepIfDue();
    // That sweep may have listed the folder before this write, or before others.
    await sweepIfDue();
  };
}
