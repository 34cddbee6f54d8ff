import { codeOf } from '../../problem.ts';
import type { Result, Values } from '../engine.ts';
import type { Connection } from './connection.ts';

// Taken now, so that a test's fake timers do not hold writes back.
const { setImmediate } = globalThis;

interface Write {
  sql: string;
  values: Values;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Calls `work` under this process's write lock, and again if another process had the file locked. */
type WithWriteLock = <T>(work: (connection: Connection) => T) => Promise<T>;

/** Commits the writes together, and only then answers them. A write that fails does not undo the others. */
function commitAll(connection: Connection, writes: Write[]): void {
  connection.run('begin immediate');
  try {
    const answers = writes.map(({ sql, values, resolve, reject }) => {
      try {
        const result = connection.run(sql, values);
        return () => resolve(result);
      } catch (error) {
        if (!connection.inTransaction) throw error;
        return () => reject(error);
      }
    });
    connection.run('commit');
    for (const answer of answers) answer();
  } finally {
    if (connection.inTransaction) connection.run('rollback');
  }
}

/**
 * Gathers the inserts, updates and deletes of one turn of the event loop into one transaction. Nearly all
 * of a write's time is the wait for the disk, which they then share.
 */
export class GroupCommit {
  readonly #withWriteLock: WithWriteLock;
  #waiting: Write[] = [];

  constructor(withWriteLock: WithWriteLock) {
    this.#withWriteLock = withWriteLock;
  }

  async add(sql: string, given: Values): Promise<Result> {
    // The caller may change a Date, as in a loop over days, before the write runs.
    const values = given.map((value) => (value instanceof Date ? new Date(value) : value));
    try {
      return await new Promise((resolve, reject) => {
        if (this.#waiting.push({ sql, values, resolve, reject }) === 1) setImmediate(() => this.flush());
      });
    } catch (error) {
      // The stack should lead to the caller's query, not to the event loop.
      if (error instanceof Error) Error.captureStackTrace(error);
      throw error;
    }
  }

  flush(): void {
    const writes = this.#waiting;
    this.#waiting = [];
    if (writes.length < 2) {
      this.#oneByOne(writes);
      return;
    }
    this.#withWriteLock((connection) => commitAll(connection, writes)).catch((error) => {
      // A deferred foreign key or `on conflict rollback` undid them all, though only one is at fault.
      if (codeOf(error)?.startsWith('SQLITE_CONSTRAINT')) this.#oneByOne(writes);
      else for (const { reject } of writes) reject(error);
    });
  }

  #oneByOne(writes: Write[]): void {
    for (const { sql, values, resolve, reject } of writes) {
      this.#withWriteLock((connection) => connection.run(sql, values)).then(resolve, reject);
    }
  }
}
