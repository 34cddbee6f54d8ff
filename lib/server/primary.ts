import cluster, { type Worker } from 'node:cluster';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import { createLogger } from '../log/logger.ts';
import { messageOf, Problem } from '../problem.ts';
import { workerCount } from './connection-budget.ts';
import { exitWith } from './failure.ts';
import type { Address } from './listen.ts';
import { isStopping, type Running, shutdownMs } from './stopping.ts';
import { type Message, WORKER_VARIABLE } from './worker.ts';

/** The pauses before each try at replacing a worker. After the last, the app stops. */
const RETRY_MS = [0, 1000, 3000];
/** A worker is replaced no sooner than this after its start, so that a crash cannot become a busy loop. */
const MIN_LIFETIME_MS = 1000;
/** Where a signal goes to every process, a worker can be gone before the primary has seen its own. */
const SIGNAL_LAG_MS = 100;

/** Keeps a number of workers running. The primary itself builds no app and opens no database. */
class Workers {
  readonly #log: Logger;
  readonly #exits = new Map<Worker, Promise<string>>();
  readonly #ready = new WeakSet<Worker>();
  #closing: Promise<void> | undefined;

  constructor(log: Logger) {
    this.#log = log;
  }

  /** Resolves once the worker listens, and rejects with its message where it cannot. */
  fork(role: 'first' | 'other'): Promise<Address> {
    const worker = cluster.fork({ [WORKER_VARIABLE]: role });
    // A failure to spawn, or to write to a worker that has just died, is followed by `close`.
    worker.on('error', () => {});
    const ended = new Promise<string>((resolve) => {
      worker.process.once('close', (code, signal) => resolve(signal ?? `exit status ${code}`));
    });
    this.#exits.set(worker, ended);
    return new Promise((resolve, reject) => {
      let readyAt: number | undefined;
      let failure: string | undefined;
      worker.on('message', (message: Message | null) => {
        if (message?.simple === 'failed') failure = message.message;
        if (message?.simple !== 'ready') return;
        readyAt = performance.now();
        this.#ready.add(worker);
        if (this.#closing) this.#askToStop(worker);
        resolve(message.address);
      });
      void ended.then((how) => {
        this.#exits.delete(worker);
        if (readyAt === undefined) reject(new Problem(failure ?? `A worker ended while starting (${how}).`));
        else void this.#replace(worker, how, performance.now() - readyAt);
      });
    });
  }

  close(): Promise<void> {
    this.#closing ??= (async () => {
      for (const worker of this.#exits.keys()) if (this.#ready.has(worker)) this.#askToStop(worker);
      // A worker whose event loop is blocked gets no message, and would keep running after the primary.
      const timer = setTimeout(() => {
        for (const worker of this.#exits.keys()) worker.process.kill('SIGKILL');
      }, shutdownMs() - 200);
      await Promise.all(this.#exits.values());
      clearTimeout(timer);
    })();
    return this.#closing;
  }

  #askToStop(worker: Worker): void {
    worker.send({ simple: 'stop' } satisfies Message, () => {});
  }

  async #replace(worker: Worker, how: string, age: number): Promise<void> {
    await sleep(Math.max(SIGNAL_LAG_MS, MIN_LIFETIME_MS - age));
    if (this.#closing) return;
    this.#log.error({ worker: worker.process.pid, how }, 'a worker ended, and is being replaced');
    let failure = '';
    for (const pause of RETRY_MS) {
      await sleep(pause);
      if (this.#closing) return;
      try {
        await this.fork('other');
        return;
      } catch (error) {
        failure = messageOf(error);
      }
    }
    if (this.#closing) return;
    await this.close();
    exitWith(`A worker could not be replaced in ${RETRY_MS.length} tries. ${failure}`);
  }
}

/** Gives undefined where this process is already a worker, of a process manager that forks for itself. */
export async function startWorkers(config: Config): Promise<Running | undefined> {
  if (!cluster.isPrimary) return undefined;
  const log = createLogger(config.logLevel, false);
  const workers = new Workers(log);
  const count = workerCount(config);
  try {
    // One worker starts first, so that a failure is reported once and the others find the migrations done.
    const address = await workers.fork('first');
    const others = isStopping() ? 0 : count - 1;
    await Promise.all(Array.from({ length: others }, () => workers.fork('other')));
    log.info({ url: address.url, workers: count }, `listening on ${address.url}`);
    return { ...address, log, close: () => workers.close() };
  } catch (error) {
    await Promise.all([workers.close(), sleep(SIGNAL_LAG_MS)]);
    // A worker that is still loading has no listener yet, and dies of the signal that stops the app.
    if (isStopping()) process.exit();
    throw error;
  }
}
