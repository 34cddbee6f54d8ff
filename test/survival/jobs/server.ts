// A server that enqueues jobs without pause, rolls some back, and writes each start and end of a job to a file.
import { appendFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { createApp, job, serve, z } from 'simple';
import { partsOf } from '../../../lib/app/parts.ts';

const { RUNS, LEASE_MS, ENQUEUE } = process.env;
const record = (event) =>
  appendFileSync(RUNS, `${JSON.stringify({ ...event, pid: process.pid, at: Date.now() })}\n`);

async function run(order, { id, attempt }) {
  record({ kind: 'start', id, order, attempt });
  await sleep(id % 7 === 0 ? 300 : id % 40);
  record({ kind: 'end', id, order });
}

const ship = job({ name: 'ship', input: z.string(), attempts: 200, run });
const tick = job({ name: 'tick', cron: '*/2 * * * * *', attempts: 200, run });

async function enqueueForEver(db) {
  for (let count = 0; ; count++) {
    const order = `${process.pid}.${count}`;
    const trx = await db.startTransaction().execute();
    await trx.insertInto('orders').values({ name: order }).execute();
    await ship.enqueue(trx, order);
    await sleep(3);
    await (count % 4 === 3 ? trx.rollback() : trx.commit()).execute();
    if (count % 4 === 3) record({ kind: 'rollback', order });
    await sleep(10);
  }
}

await serve(
  async (config) => {
    const app = await createApp(config, { jobs: [ship, tick] });
    return app.onStart(() => {
      if (LEASE_MS) partsOf(app).jobs.start({ leaseMs: Number(LEASE_MS) });
      if (ENQUEUE) void enqueueForEver(app.db);
    });
  },
  { port: 0, host: '127.0.0.1' },
);
process.send('ready');
