// Each queue behind one interface. All commit durably, with their logs off, and run 10 jobs at a time unless named otherwise.
import Database from 'better-sqlite3';
import pg from 'pg';

export const CONCURRENCY = 10;

export interface Queue {
  /** Stores many empty jobs, by the quickest way. */
  fill(count: number): Promise<unknown>;
  /** Stores one, as an app would. */
  add(): Promise<unknown>;
  work(): Promise<unknown>;
}

type Open = (url: string, handler: () => void) => Promise<Queue>;

const nothing = (): void => {};

async function runSql(url: string, sql: string): Promise<void> {
  const client = new pg.Client(url);
  await client.connect();
  await client.query(sql);
  await client.end();
}

const simple =
  (concurrency: number): Open =>
  async (url, handler) => {
    const { createApp, job, loadConfig, sql } = await import('../../lib/index.ts');
    const { partsOf } = await import('../../lib/app/parts.ts');
    const empty = job({ name: 'empty', run: handler });
    const env = { SESSION_KEY: 'k'.repeat(40), DATABASE_URL: url, LOG_LEVEL: 'warn' };
    const app = await createApp(loadConfig({ ...env, JOB_CONCURRENCY: String(concurrency) }), {
      jobs: [empty],
    });
    await app.migrate();
    return {
      fill: (count) =>
        sql
          .raw(`insert into simple_jobs (version, name, run_at, max_attempts, input)
          with recursive n (i) as (select 1 union all select i + 1 from n where i < ${count})
          select 1, 'empty', 1, 10, '{"$undefined":""}' from n`)
          .execute(app.db),
      add: () => empty.enqueue(app.db),
      work: async () => partsOf(app).jobs?.start(),
    };
  };

const graphile =
  (worker: GraphileConfig.WorkerOptions): Open =>
  async (connectionString, handler) => {
    const { Logger, makeWorkerUtils, run } = await import('graphile-worker');
    const logger = new Logger(() => nothing);
    const utils = await makeWorkerUtils({ connectionString, logger });
    await utils.migrate();
    return {
      fill: (count) =>
        runSql(
          connectionString,
          `select count(*) from graphile_worker.add_jobs(array(
            select ('empty', null, null, null, null, null, null, null)::graphile_worker.job_spec
            from generate_series(1, ${count})))`,
        ),
      add: () => utils.addJob('empty', {}),
      work: () =>
        run({
          connectionString,
          logger,
          concurrency: CONCURRENCY,
          maxPoolSize: CONCURRENCY + 1,
          taskList: { empty: handler },
          preset: { worker },
        }),
    };
  };

const pgBoss: Open = async (url, handler) => {
  const { default: PgBoss } = await import('pg-boss');
  const boss = await new PgBoss(url).start();
  await boss.createQueue('empty');
  return {
    fill: (count) => boss.insert(Array.from({ length: count }, () => ({ name: 'empty' }))),
    add: () => boss.send('empty', {}),
    async work() {
      const options = { batchSize: CONCURRENCY, pollingIntervalSeconds: 0.5 };
      const id: string = await boss.work('empty', options, async (jobs) => {
        for (const _ of jobs) handler();
        // It would otherwise wait for its next poll after each batch.
        boss.notifyWorker(id);
      });
    },
  };
};

const plainjob =
  (pollIntervall: number): Open =>
  async (url, handler) => {
    const { better, defineQueue, defineWorker } = await import('plainjob');
    const logger = { error: console.error, warn: nothing, info: nothing, debug: nothing };
    const database = new Database(url.slice('sqlite:'.length));
    const queue = defineQueue({ connection: better(database), logger });
    // Its own setting does not wait for the disk at a commit.
    database.pragma('synchronous = full');
    return {
      fill: async (count) => queue.addMany('empty', Array(count).fill({})),
      add: async () => queue.add('empty', {}),
      async work() {
        for (let count = 0; count < CONCURRENCY; count++) {
          void defineWorker('empty', handler, { queue, logger, pollIntervall }).start();
        }
      },
    };
  };

/** It locks `size` jobs ahead of running them, and reports those that have finished together. */
const batched = (size: number): Open =>
  graphile({ localQueue: { size }, completeJobBatchDelay: 0, failJobBatchDelay: 0 });

export const QUEUES: Record<string, Open> = {
  simple: simple(CONCURRENCY),
  'simple, 500 at a time': simple(500),
  'graphile-worker': graphile({}),
  'graphile-worker, 10 ahead': batched(CONCURRENCY),
  'graphile-worker, 500 ahead': batched(500),
  'pg-boss': pgBoss,
  plainjob: plainjob(1000),
  'plainjob, polling each 1 ms': plainjob(1),
};
