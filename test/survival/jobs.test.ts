import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { build } from 'esbuild';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { packageRoot } from '../../cli/package-root.ts';
import { instance, onBothEngines } from '../jobs/support.ts';
import { folderWith, KEY } from '../support/site.ts';
import { LONG, seeded } from './support/form.ts';

const KILLS = LONG ? 100 : 3;
/** The long form waits out the real lease. */
const LEASE = LONG ? {} : { LEASE_MS: '3000' };
const SERVER = join(packageRoot, `.simple/jobs-server-${process.pid}.mjs`);

const RECORD_SLOTS = {
  sqlite: [
    "create trigger slots after insert on simple_jobs when new.name = 'tick' begin insert into slots values (new.id, new.run_at); end",
  ],
  postgres: [
    'create function slots() returns trigger language plpgsql as $$ begin insert into slots values (new.id, new.run_at); return null; end $$',
    "create trigger slots after insert on simple_jobs for each row when (new.name = 'tick') execute function slots()",
  ],
};

beforeAll(() =>
  build({
    entryPoints: [join(packageRoot, 'test/survival/jobs/server.ts')],
    alias: { simple: join(packageRoot, 'lib/index.ts') },
    outfile: SERVER,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  }),
);
afterAll(() => rmSync(SERVER, { force: true }));

/** The runs of each job, in order. One that has no end lasted until its process died. */
function runsIn(events, deaths) {
  const runs = new Map();
  for (const { kind, id, pid, at, order, attempt } of events) {
    if (kind === 'start')
      runs.set(id, [...(runs.get(id) ?? []), { pid, order, attempt, from: at, to: deaths.get(pid) }]);
    if (kind === 'end')
      Object.assign(
        runs.get(id).findLast((run) => run.pid === pid),
        { to: at, ended: true },
      );
  }
  return runs;
}

onBothEngines(({ engine, database }) => {
  const title = `kill -9, ${KILLS} times among two processes, loses no job and doubles none`;
  test(title, { timeout: 120_000 + KILLS * 10_000 }, async () => {
    const url = await database();
    const { run, rows } = await instance(url, []);
    await run('create table orders (name text primary key)');
    await run('create table slots (id bigint, slot bigint)');
    for (const statement of RECORD_SLOTS[engine]) await run(statement);
    const file = join(folderWith({ runs: '' }), 'runs');
    const events = () => readFileSync(file, 'utf8').split('\n').slice(0, -1).map(JSON.parse);
    const deaths = new Map();

    async function start(extra = { ENQUEUE: '1' }) {
      const env = {
        SESSION_KEY: KEY,
        DATABASE_URL: url,
        LOG_LEVEL: 'silent',
        RUNS: file,
        ...LEASE,
        ...extra,
      };
      const child = fork(SERVER, { env, execArgv: [] });
      onTestFinished(() => void child.kill('SIGKILL'));
      const exited = once(child, 'exit').then(() => deaths.set(child.pid, Date.now()));
      expect(await Promise.race([once(child, 'message'), exited])).toContain('ready');
      return () => (child.kill('SIGKILL') ? exited : Promise.reject(new Error('It had died by itself.')));
    }

    const random = seeded(engine.length);
    const killers = [await start(), await start()];
    for (let kill = 0; kill < KILLS; kill++) {
      await sleep(100 + random() * 500);
      // The last two kills take both, and those that replace them only finish the work.
      const last = kill >= KILLS - 2;
      const which = last ? kill % 2 : Math.floor(random() * 2);
      await killers[which]();
      killers[which] = await start(last ? {} : undefined);
    }
    const settled = async () => (await rows()).length === 0 && (await run('select id from slots')).length > 1;
    await expect.poll(settled, { timeout: 90_000, interval: 250 }).toBe(true);
    for (const kill of killers) await kill();

    const all = events();
    const runs = runsIn(all, deaths);
    const finished = [...runs].filter(([, list]) => list.some(({ ended }) => ended));
    const orders = (await run('select name from orders')).map(({ name }) => name).sort();
    const ordersOf = (entries) => entries.flatMap(([, [first]]) => first.order ?? []).sort();
    // Each committed order has one job that finished, and no job began for any other.
    expect(ordersOf(finished)).toEqual(orders);
    expect(ordersOf([...runs])).toEqual(orders);
    const rolledBack = all.filter(({ kind }) => kind === 'rollback').length;
    expect(rolledBack).toBeGreaterThan(0);

    const reruns = [...runs.values()].flatMap((list) => list.slice(1).map((next, at) => [list[at], next]));
    expect(
      reruns.filter(([before, next]) => next.from < before.to || next.attempt <= before.attempt),
    ).toEqual([]);

    const slots = await run('select id, slot from slots order by slot');
    const steps = slots.slice(1).map(({ slot }, at) => slot - slots[at].slot);
    expect(steps).not.toContain(0);
    const left = (await rows()).map(({ id }) => id);
    expect(slots.filter(({ id }) => !left.includes(id) && !finished.some(([each]) => each === id))).toEqual(
      [],
    );
    if (!LONG) return;

    // On a busy machine, times that passed while neither process could run would count as one.
    expect(new Set(steps)).toEqual(new Set([2000]));
    expect(reruns.length).toBeGreaterThan(0);
    const slowest = Math.max(...reruns.map(([before, next]) => next.from - deaths.get(before.pid)));
    console.log({
      engine,
      committed: orders.length,
      rolledBack,
      reruns: reruns.length,
      slowest,
      slots: slots.length,
    });
  });
});
