import type { Result, Run, Values } from '../engine.ts';
import type { Connection } from './connection.ts';

interface Read {
  sql: string;
  values: Values;
  resolve(result: Result | Promise<Result>): void;
  reject(error: unknown): void;
}

const RESOLVED = Promise.resolve();

/** A Date or a Buffer could be changed by its owner before a deferred read binds it. */
const isMutable = (value: unknown): boolean => typeof value === 'object' && value !== null;

/**
 * Runs the selects that are started together, as by `Promise.all`, in one read transaction. Taking and releasing the
 * file's lock is most of a small select's time. The transaction begins after the last of them was started, so each
 * sees every commit before it.
 */
export class GroupRead {
  readonly #connection: () => Connection;
  readonly #runAlone: Run;
  #waiting: Read[] = [];
  #gathering = false;
  readonly #stopGathering = (): void => {
    this.#gathering = false;
    this.flush();
  };

  constructor(connection: () => Connection, runAlone: Run) {
    this.#connection = connection;
    this.#runAlone = runAlone;
  }

  /** The first select runs at once. Those that follow it without an `await` wait for the next microtask. */
  add(sql: string, values: Values): Result | Promise<Result> {
    if (!this.#gathering) {
      this.#gathering = true;
      RESOLVED.then(this.#stopGathering);
    } else if (!values.some(isMutable)) {
      return new Promise((resolve, reject) => this.#waiting.push({ sql, values, resolve, reject }));
    }
    return this.#runAlone(sql, values);
  }

  flush(): void {
    const reads = this.#waiting;
    if (reads.length === 0) return;
    this.#waiting = [];
    const answered = reads.length > 1 ? this.#runTogether(reads) : 0;
    for (const { sql, values, resolve, reject } of reads.slice(answered)) {
      try {
        resolve(this.#runAlone(sql, values));
      } catch (error) {
        reject(error);
      }
    }
  }

  /** Stops at the first failure, and gives the number of reads that it answered. */
  #runTogether(reads: Read[]): number {
    let answered = 0;
    try {
      const connection = this.#connection();
      connection.run('begin');
      try {
        for (const { sql, values, resolve } of reads) {
          resolve(connection.run(sql, values));
          answered++;
        }
      } finally {
        if (connection.inTransaction) connection.run('rollback');
      }
    } catch {
      // The read that failed runs again alone, and reports its error then.
    }
    return answered;
  }
}
