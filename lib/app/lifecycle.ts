import type { Server } from 'node:http';
import type { Logger } from 'pino';
import { Problem } from '../problem.ts';

/** A function for `app.onStart`. `server` is about to listen. */
export type StartListener = (event: { server: Server }) => unknown;

/** The functions that run when an app starts and stops serving. */
export class Lifecycle {
  readonly #log: Logger;
  readonly #onStart: StartListener[] = [];
  readonly #onStop: (() => unknown)[] = [];
  #state: 'built' | 'starting' | 'started' = 'built';

  constructor(log: Logger) {
    this.#log = log;
  }

  onStart(listener: StartListener): void {
    if (typeof listener !== 'function')
      throw new Problem('app.onStart needs a function. Do not call it yet.');
    if (this.#state === 'started') {
      throw new Problem('app.onStart was called after the app had started. Call it in buildApp.');
    }
    this.#onStart.push(listener);
  }

  onStop(listener: () => unknown): void {
    if (typeof listener !== 'function') throw new Problem('app.onStop needs a function. Do not call it yet.');
    this.#onStop.push(listener);
  }

  async start(server: Server): Promise<void> {
    this.#state = 'starting';
    for (const listener of this.#onStart) await listener({ server });
    this.#state = 'started';
  }

  /** Runs the listeners once, the latest first. One that fails is logged, and the rest still run. */
  async stop(): Promise<void> {
    if (this.#state === 'built') return;
    for (let listener = this.#onStop.pop(); listener; listener = this.#onStop.pop()) {
      try {
        await listener();
      } catch (error) {
        this.#log.error({ err: error }, 'an onStop function failed');
      }
    }
  }
}
