import { createHash } from 'node:crypto';
import { lstat, mkdtemp, readdir, readlink, rm, utimes } from 'node:fs/promises';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { isRunning } from '../files/is-running.ts';

const PREFIX = 'simple-upload-';
/** `simple-upload-<machine>-<pid>-<random>`. Earlier releases wrote `simple-upload-<random>`. */
const NAME = /^simple-upload-(?:([\da-f]{8})-(\d+)-)?[A-Za-z\d]{6}$/;

const SWEEP_INTERVAL_MS = 10 * 60_000;
const TOUCH_INTERVAL_MS = 60 * 60_000;
const ABANDONED_MS = 24 * 60 * 60_000;

/** The temporary folder for the files of one request. */
export interface UploadFolder {
  path: string;
  remove(): Promise<void>;
}

let machine: Promise<string> | undefined;
let nextSweep = 0;

/** Names the set of processes whose ids this one can see. Containers may share a folder, but not their ids. */
function machineId(): Promise<string> {
  machine ??= readlink('/proc/self/ns/pid')
    .catch(() => '')
    .then((namespace) => createHash('sha256').update(`${hostname()} ${namespace}`).digest('hex').slice(0, 8));
  return machine;
}

async function isAbandoned(name: string): Promise<boolean> {
  const [matched, owner, pid] = NAME.exec(name) ?? [];
  if (!matched) return false;
  const stats = await lstat(join(tmpdir(), name));
  if (!stats.isDirectory()) return false;
  // The id says nothing on another machine, or if it is ours: a restarted container gives out the same one again.
  const hasUsableId = owner === (await machineId()) && Number(pid) !== process.pid;
  // A live process keeps the time of its folders fresh.
  return hasUsableId ? !isRunning(Number(pid)) : Date.now() - stats.mtimeMs > ABANDONED_MS;
}

/** Removes the folders of processes that were killed during an upload. One that cannot be removed is left. */
export async function sweepUploads(): Promise<void> {
  for (const name of await readdir(tmpdir()).catch(() => [])) {
    if (!(await isAbandoned(name).catch(() => false))) continue;
    await rm(join(tmpdir(), name), { recursive: true, force: true }).catch(() => {});
  }
}

/** Uploads also start the sweep, so an app that takes none never looks at the folder. */
export async function createUploadFolder(): Promise<UploadFolder> {
  if (Date.now() >= nextSweep) {
    nextSweep = Date.now() + SWEEP_INTERVAL_MS;
    void sweepUploads();
  }
  const path = await mkdtemp(join(tmpdir(), `${PREFIX}${await machineId()}-${process.pid}-`));
  const touch = (): void => void utimes(path, new Date(), new Date()).catch(() => {});
  const timer = setInterval(touch, TOUCH_INTERVAL_MS).unref();
  return {
    path,
    remove() {
      clearInterval(timer);
      return rm(path, { recursive: true, force: true });
    },
  };
}
