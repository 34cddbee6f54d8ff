import type { Result, Run, Values } from '../engine.ts';
import type { Connection } from './connection.ts';

// Taken now, so that a test's fake timers do not hold reads back.
const { setImmediate } = globalThis;
const { nextTick } = process;

const RESOLVED = Promise.resolve();
/** After this many rows, their callers get to use them before more are read. */
const MAX_ROWS = 2000;

interface Read {
  sql: string;
  values: Values;
  resolve(result: Result | Promise<Result>): void;
  reject(error: unknown): void;
}

/** A Date or a Buffer could be changed by its owner before a deferred read binds it. */
const isMutable = (value: unknown): boolean => typeof value === 'object' && value !== null;

/**
 * Gathers the selects of one turn of the event loop into one read transaction. Taking and releasing the file's lock
 * is most of a small select's time. The transaction begins after the last of them was started, so each sees every
 * commit before it.
 */
export class GroupRead {
  readonly #connection: () => Connection;
  readonly #runAlone: Run;
  #waiting: Read[] = [];
  #scheduled = false;

  constructor(connection: () => Connection, runAlone: Run) {
    this.#connection = connection;
    this.#runAlone = runAlone;
  }

  add(sql: string, values: Values): Result | Promise<Result> {
    if (values.some(isMutable)) return this.#runAlone(sql, values);
    if (!this.#scheduled) setImmediate(this.#step);
    this.#scheduled = true;
    return new Promise((resolve, reject) => this.#waiting.push({ sql, values, resolve, reject }));
  }

  /** Runs every read that waits. It is called before a change, which they must not see. */
  flush(): void {
    while (this.#waiting.length > 0) this.#runSome();
  }

  /** The callers of one group often start their next selects at once. Those form a group in the same turn. */
  readonly #step = (): void => {
    this.#scheduled = this.#waiting.length > 0;
    if (!this.#scheduled) return;
    this.#runSome();
    RESOLVED.then(this.#stepAfterMicrotasks);
  };

  readonly #stepAfterMicrotasks = (): void => nextTick(this.#step);

  #runSome(): void {
    if (this.#waiting.length > 1 && this.#runTogether()) return;
    const read = this.#waiting.shift();
    try {
      read?.resolve(this.#runAlone(read.sql, read.values));
    } catch (error) {
      read?.reject(error);
    }
  }

  /** Gives false if a read failed. That one is then first in line, and reports its error when it runs alone. */
  #runTogether(): boolean {
    let answered = 0;
    let rows = 0;
    try {
      const connection = this.#connection();
      connection.run('begin');
      try {
        for (const { sql, values, resolve } of this.#waiting) {
          const result = connection.run(sql, values);
          resolve(result);
          answered++;
          rows += result.rows.length;
          if (rows > MAX_ROWS) break;
        }
      } finally {
        if (connection.inTransaction) connection.run('rollback');
      }
      return true;
    } catch {
      return false;
    } finally {
      this.#waiting = this.#waiting.slice(answered);
    }
  }
}
