// One measurement of one queue, in a process of its own. It sends its figures to run.ts.
import { setTimeout as sleep } from 'node:timers/promises';
import { median } from '../harness/statistics.ts';
import { QUEUES } from './queues.ts';

const WARM_UP_MS = 500;
const MEASURE_MS = 1500;
const MAX_SAMPLES = 150;

const [what = '', name = '', url = '', size = ''] = process.argv.slice(2);
const open = QUEUES[name] as (typeof QUEUES)[string];

function finish(figures: Record<string, number>): void {
  process.send?.(figures, () => process.exit());
}

async function fill(): Promise<void> {
  await (await open(url, () => {})).fill(Number(size));
  finish({});
}

/** Jobs a second, while a backlog lasts. The handler keeps the time, since one of the queues starves timers. */
async function drain(): Promise<void> {
  let [count, first, from, countAtFrom] = [0, 0, 0, 0];
  const queue = await open(url, () => {
    const now = performance.now();
    count++;
    first ||= now;
    if (!from && now - first > WARM_UP_MS) [from, countAtFrom] = [now, count];
    if (count === Number(size) && !from) throw new Error('The backlog ran out while warming up.');
    if (!from || (now - from < MEASURE_MS && count < Number(size))) return;
    globalThis.gc?.();
    const { heapUsed, rss } = process.memoryUsage();
    process.send?.({ perSecond: ((count - countAtFrom) / (now - from)) * 1000, heapUsed, rss });
    process.exit();
  });
  await queue.work();
}

/** From the call that stores a job to its start, on an idle queue. `apart` stores it through a second instance. */
async function latency(apart: boolean): Promise<void> {
  let started = (_: number): void => {};
  const worker = await open(url, () => started(performance.now()));
  const producer = apart ? await open(url, () => {}) : worker;
  await worker.work();
  await sleep(200);
  const times: number[] = [];
  const deadline = performance.now() + 2500;
  while (times.length < 5 || (times.length < MAX_SAMPLES && performance.now() < deadline)) {
    // A pause of varying length, so that the jobs do not fall in step with a poll.
    await sleep(3 + Math.random() * Math.min(2 * (times.at(-1) ?? 0), 300));
    const start = new Promise<number>((resolve) => {
      started = resolve;
    });
    const before = performance.now();
    await producer.add();
    times.push((await start) - before);
  }
  finish({ ms: median(times.slice(times.length >> 2)) });
}

if (what === 'fill') await fill();
else if (what === 'drain') await drain();
else await latency(what === 'latency-apart');
