import {
  closeSync,
  existsSync,
  fsyncSync,
  mkdirSync,
  openSync,
  readdirSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { isRunning } from '../../lib/files/is-running.ts';

/** Removes this process's drafts of a file, and those of runs that were killed. */
function sweep(file: string): void {
  const prefix = `${basename(file)}.partial-`;
  for (const entry of readdirSync(dirname(file))) {
    const pid = entry.startsWith(prefix) ? Number.parseInt(entry.slice(prefix.length), 10) : 0;
    if (pid === process.pid || (pid > 0 && !isRunning(pid)))
      rmSync(join(dirname(file), entry), { force: true });
  }
}

function flush(path: string, flags: 'r' | 'r+'): void {
  const descriptor = openSync(path, flags);
  try {
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Gives `work` an empty private file beside `file`, and removes it afterwards. */
export async function withDraft<T>(file: string, work: (draft: string) => T | Promise<T>): Promise<T> {
  const draft = `${file}.partial-${process.pid}`;
  mkdirSync(dirname(file), { recursive: true });
  sweep(file);
  try {
    closeSync(openSync(draft, 'wx', 0o600));
    return await work(draft);
  } finally {
    sweep(file);
  }
}

/** Gives a finished draft its name, so that a file of that name is whole even after a power cut. */
export function publish(draft: string, file: string): void {
  flush(draft, 'r+');
  renameSync(draft, file);
  if (process.platform !== 'win32') flush(dirname(file), 'r');
}

/** An unused name for what a restore or a reset replaces. */
export function keptName(start: string, extension: string, action = 'restore'): string {
  const time = new Date().toISOString().replace(/\D/g, '').slice(0, 14);
  for (let count = 1; ; count++) {
    const name = `${start}before-${action}-${time}${count > 1 ? `-${count}` : ''}${extension}`;
    if (!existsSync(name)) return name;
  }
}
