import { LOCK_TIMEOUT_MS } from './engine.ts';

interface Waiter {
  since: number;
  resolve(): void;
  reject(error: Error): void;
  next?: Waiter;
}

/**
 * Gives out a fixed number of permits, in order of arrival. Callers wait for as long as the queue keeps moving.
 * A queue that stands still for LOCK_TIMEOUT_MS means a deadlock or an outage, and its callers get `timeoutError()`.
 */
export class Semaphore {
  #free: number;
  readonly #timeoutError: () => Error;
  #first: Waiter | undefined;
  #last: Waiter | undefined;
  #progressAt = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(permits: number, timeoutError: () => Error) {
    this.#free = permits;
    this.#timeoutError = timeoutError;
  }

  get available(): boolean {
    return this.#free > 0;
  }

  acquire(): Promise<void> {
    if (this.#free > 0) {
      this.#free--;
      return Promise.resolve();
    }
    return new Promise((resolve, reject) => {
      const waiter: Waiter = { since: performance.now(), resolve, reject };
      if (this.#last) this.#last.next = waiter;
      else this.#first = waiter;
      this.#last = waiter;
      this.#timer ??= setTimeout(() => this.#expire(), LOCK_TIMEOUT_MS);
    });
  }

  /** A caller that could not reach the database passes `false`, so that the others' time-outs keep running. */
  release(progress = true): void {
    if (progress) this.#progressAt = performance.now();
    if (this.#first) this.#shift(this.#first).resolve();
    else this.#free++;
  }

  #shift(first: Waiter): Waiter {
    this.#first = first.next;
    if (!this.#first) {
      clearTimeout(this.#timer);
      this.#timer = this.#last = undefined;
    }
    return first;
  }

  #expire(): void {
    while (this.#first) {
      const left = Math.max(this.#first.since, this.#progressAt) + LOCK_TIMEOUT_MS - performance.now();
      if (left > 0) {
        this.#timer = setTimeout(() => this.#expire(), left);
        return;
      }
      this.#shift(this.#first).reject(this.#timeoutError());
    }
  }
}
