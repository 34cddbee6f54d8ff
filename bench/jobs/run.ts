// Compares the job queue with its peers. After `npm ci` in this folder, from the repository's root:
//   npx tsx bench/jobs/run.ts <throughput|latency|backlog|idle> <sqlite|postgres> [rounds]
import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { startPostgres } from '../../test/support/postgres.ts';
import { describeMachine } from '../harness/machine.ts';
import { median, ratio } from '../harness/statistics.ts';
import { table } from '../harness/table.ts';
import { wrk } from '../harness/wrk.ts';

type Figures = Record<'perSecond' | 'heapUsed' | 'rss' | 'ms' | 'port' | 'cpuMs', number>;

const BACKLOG = 50_000;
const CASES = {
  sqlite: {
    throughput: ['simple', 'plainjob'],
    latency: ['simple', 'plainjob', 'plainjob, polling each 1 ms'],
  },
  postgres: {
    throughput: [
      'simple',
      'graphile-worker',
      'graphile-worker, 10 ahead',
      'pg-boss',
      'simple, 500 at a time',
      'graphile-worker, 500 ahead',
    ],
    latency: ['simple', 'graphile-worker', 'pg-boss'],
  },
};

const [scenario = '', engine = '', rounds = '3'] = process.argv.slice(2);
const SCENARIOS: Record<string, () => Promise<void>> = { throughput, latency, backlog, idle };
const chosen = SCENARIOS[scenario];
if (!chosen || (engine !== 'sqlite' && engine !== 'postgres')) {
  throw new Error('Give throughput, latency, backlog or idle, and then sqlite or postgres.');
}
const names = CASES[engine];
const folder = mkdtempSync(join(tmpdir(), 'simple-bench-'));
const settings = { fsync: 'on', shared_buffers: '256MB' };
const cluster = engine === 'postgres' ? await startPostgres({ settings }) : undefined;
let files = 0;

async function emptyDatabase(): Promise<string> {
  return cluster ? cluster.createDatabase() : `sqlite:${join(folder, `${++files}.db`)}`;
}

function start(file: string, args: string[], env = {}): ChildProcess {
  const execArgv = ['--import', 'tsx', '--expose-gc'];
  return fork(new URL(file, import.meta.url), args, { execArgv, env: { ...process.env, ...env } });
}

function answer(child: ChildProcess): Promise<Figures> {
  return new Promise((resolve, reject) => {
    child
      .once('message', resolve)
      .once('close', (code) => reject(new Error(`A process ended with ${code}.`)));
  });
}

async function measure(...args: string[]): Promise<Figures> {
  const child = start('measure.ts', args);
  return (await Promise.all([answer(child), once(child, 'close')]))[0];
}

async function drain(name: string, size: number): Promise<Figures> {
  const url = await emptyDatabase();
  await measure('fill', name, url, String(size));
  if (cluster) {
    const client = new pg.Client(url);
    await client.connect();
    await client.query('analyze');
    await client.end();
  }
  return measure('drain', name, url, String(size));
}

/** Measures each case in turn, round after round, and gives the figures of each. */
async function inRounds<Case>(cases: Case[], one: (each: Case) => Promise<number>): Promise<number[][]> {
  const results = cases.map((): number[] => []);
  for (let round = 0; round < Number(rounds); round++) {
    for (const [at, each] of cases.entries()) results[at]?.push(await one(each));
  }
  return results;
}

function shown(values: number[] = [], digits = 0): string {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    value.toFixed(digits),
  );
  return `${middle} (${low} to ${high})`;
}

async function throughput(): Promise<void> {
  const cases = names.throughput;
  const results = await inRounds(cases, async (name) => (await drain(name, BACKLOG)).perSecond);
  const rows = cases.map((name, at) => [name, shown(results[at])]);
  console.log(table([engine, 'Empty jobs a second'], rows));
}

async function latency(): Promise<void> {
  const cases = names.latency;
  const of = (kind: string) =>
    inRounds(cases, async (name) => (await measure(kind, name, await emptyDatabase())).ms);
  const [same, apart] = [await of('latency'), await of('latency-apart')];
  const rows = cases.map((name, at) => [name, shown(same[at], 2), shown(apart[at], 2)]);
  console.log(table([engine, 'To the start, ms', 'From another instance, ms'], rows));
}

async function backlog(): Promise<void> {
  const rows: string[][] = [];
  for (const size of [BACKLOG, 1_000_000]) {
    const { perSecond, heapUsed, rss } = await drain('simple', size);
    rows.push([size, perSecond, heapUsed / 1024 ** 2, rss / 1024 ** 2].map((value) => value.toFixed(0)));
  }
  console.log(table([`Backlog on ${engine}`, 'Jobs a second', 'Heap, MB', 'Resident, MB'], rows));
}

async function idle(): Promise<void> {
  const servers = [];
  for (const mode of ['on', 'off']) {
    const env = { SESSION_KEY: 'k'.repeat(40), PORT: '0', HOST: '127.0.0.1', LOG_LEVEL: 'error' };
    const child = start('page.ts', [mode], { ...env, DATABASE_URL: await emptyDatabase() });
    servers.push({ child: child.setMaxListeners(0), port: (await answer(child)).port });
  }
  try {
    const cpuMs = async ({ child }: { child: ChildProcess }): Promise<number> => {
      child.send('cpu');
      return (await answer(child)).cpuMs;
    };
    const load = async ({ port }: { port: number }, seconds = 1): Promise<number> =>
      (await wrk('the starter', port, { path: '/' }, seconds)).perSecond;
    for (const server of servers) await load(server, 2);
    const [on = [], off = []] = await inRounds(servers, load);
    const { median: middle, low, high } = ratio(on, off);
    console.log(`Pages a second with an idle queue: ${shown(on)}; with none: ${shown(off)}`);
    console.log(
      `Ratio ${middle.toFixed(3)}; the middle half of the rounds ${low.toFixed(3)} to ${high.toFixed(3)}`,
    );
    const before = await Promise.all(servers.map(cpuMs));
    await sleep(5000);
    const used = (await Promise.all(servers.map(cpuMs))).map((ms, at) => (ms - (before[at] ?? 0)) / 50);
    console.log(
      `With no requests, % of a core: ${used.map((each) => each.toFixed(2)).join(' with, ')} without`,
    );
  } finally {
    await Promise.all(servers.map(({ child }) => child.kill() && once(child, 'close')));
  }
}

try {
  console.log(describeMachine(folder));
  await chosen();
} finally {
  await cluster?.stop();
  rmSync(folder, { recursive: true, force: true });
}
