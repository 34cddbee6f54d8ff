import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliCompressSync } from 'node:zlib';
import { buildSync } from 'esbuild';
import { Problem } from '../../lib/problem.ts';
import { fillNotes, LARGE_TABLE, SMALL_TABLE } from './data.ts';
import { PEERS, TUNED_PEERS } from './options.ts';
import { BENCH, CHECKOUT, COMPILED } from './places.ts';

export interface Prepared {
  /** The generated app, built for production. */
  app: string;
  /** A copy of its views and static files, for the peers. */
  site: string;
  /** For the servers' databases and logs. */
  scratch: string;
  /** Filled databases to copy, each made when first asked for. */
  databases: { small(): string; large(): string };
}

const digest = (text: string | Buffer): string =>
  createHash('sha256').update(text).digest('hex').slice(0, 12);

/** Outside the checkout, so that the app can use nothing but what it installed. */
const WORK = join(tmpdir(), `simple-bench-${digest(`${CHECKOUT} ${process.getuid?.()} ${process.version}`)}`);
const APP = join(WORK, 'my-app');

function run(cwd: string, command: string, args: string[], env: Record<string, string> = {}): void {
  const result = spawnSync(command, args, { cwd, env: { ...process.env, ...env }, encoding: 'utf8' });
  if (result.status === 0) return;
  const output = result.error?.message ?? result.stdout + result.stderr;
  throw new Problem(`"${command} ${args.join(' ')}" failed in ${cwd}. Mend what it reports:\n${output}`);
}

/** Two runs would share the app and the cores. */
function claimWorkFolder(): void {
  const lock = `${WORK}.pid`;
  const holder = existsSync(lock) ? readFileSync(lock, 'utf8') : '';
  if (holder && existsSync(`/proc/${holder}`))
    throw new Problem(
      `Process ${holder} is running the benchmark. Wait for it, or delete ${lock} if it is not.`,
    );
  writeFileSync(lock, String(process.pid));
  process.on('exit', () => rmSync(lock, { force: true }));
}

function preparePeers(): void {
  const stamp = join(BENCH, 'node_modules/.lockfile-digest');
  const wanted = digest(readFileSync(join(BENCH, 'package-lock.json')));
  if (!existsSync(stamp) || readFileSync(stamp, 'utf8') !== wanted) {
    run(BENCH, 'npm', ['ci', '--prefix', BENCH, '--no-audit', '--no-fund']);
    writeFileSync(stamp, wanted);
  }
  // Compiled ahead, as ours is, so that no TypeScript loader adds to a peer's start or memory.
  buildSync({
    absWorkingDir: BENCH,
    entryPoints: [
      ...Object.keys({ ...PEERS, ...TUNED_PEERS }).map((name) => `peers/${name}.ts`),
      'harness/profiler.ts',
    ],
    entryNames: '[name]',
    outdir: COMPILED,
    bundle: true,
    packages: 'external',
    external: ['bun', 'bun:*'],
    platform: 'node',
    format: 'esm',
  });
}

function prepareApp(reuse: boolean): void {
  const installed = join(WORK, 'installed');
  if (reuse && existsSync(installed)) {
    run(CHECKOUT, 'npm', ['run', 'prepare', '--', join(APP, 'node_modules/simple')]);
  } else {
    rmSync(WORK, { recursive: true, force: true });
    run(CHECKOUT, 'npm', ['run', 'trial', '--', WORK]);
    writeFileSync(installed, '');
  }
  cpSync(join(BENCH, 'app'), join(APP, 'bench/app'), { recursive: true });
  for (const folder of ['views', 'migrations'])
    cpSync(join(BENCH, 'app', folder), join(APP, folder), { recursive: true });
  writeFileSync(join(APP, 'src/notes/routes.ts'), "export { notes } from '../../bench/app/notes.ts';\n");
  writeFileSync(join(APP, 'src/server.ts'), "import '../bench/app/server.ts';\n");
  run(APP, 'npm', ['run', 'build']);
}

function prepareSite(): string {
  const site = join(WORK, 'site');
  for (const folder of ['views', 'public'])
    cpSync(join(APP, folder), join(site, folder), { recursive: true });
  const stylesheet = join(site, 'public/app.css');
  writeFileSync(`${stylesheet}.br`, brotliCompressSync(readFileSync(stylesheet)));
  return site;
}

export function migrate(url: string): void {
  run(APP, 'npm', ['run', 'db', 'migrate'], { DATABASE_URL: url });
}

function database(count: number): string {
  const file = join(WORK, `notes-${count}.db`);
  if (existsSync(file)) return file;
  const unfinished = join(WORK, 'scratch/unfinished.db');
  migrate(`sqlite:${unfinished}`);
  fillNotes(unfinished, count);
  renameSync(unfinished, file);
  return file;
}

export function prepare(reuse: boolean): Prepared {
  claimWorkFolder();
  preparePeers();
  prepareApp(reuse);
  const scratch = join(WORK, 'scratch');
  rmSync(scratch, { recursive: true, force: true });
  mkdirSync(scratch);
  const databases = { small: () => database(SMALL_TABLE), large: () => database(LARGE_TABLE) };
  return { app: APP, site: prepareSite(), scratch, databases };
}
