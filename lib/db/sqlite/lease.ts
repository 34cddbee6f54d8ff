import { markAsAbortedTransactionErrorOrThrow, type TransactionSettings } from 'kysely';
import type { Lease, Result, Values } from '../engine.ts';
import type { Connection } from './connection.ts';
import type { SqliteFile } from './file.ts';

/** Has a connection of its own only during a transaction or a stream, so a long queue opens no files. */
export class SqliteLease implements Lease {
  readonly #file: SqliteFile;
  #connection: Connection | undefined;
  #readOnly = false;

  constructor(file: SqliteFile) {
    this.#file = file;
  }

  run(sql: string, values: Values = []): Result | Promise<Result> {
    const connection = this.#connection;
    if (!connection) return this.#file.run(sql, values);
    try {
      if (this.#readOnly && connection.writes(sql)) throw new Error('A read-only transaction cannot write.');
      return connection.run(sql, values);
    } catch (error) {
      // Some failures, such as a full disk, end the transaction. Later statements must not run outside it.
      if (!connection.inTransaction) markAsAbortedTransactionErrorOrThrow(error);
      throw error;
    }
  }

  async *stream(sql: string, values: Values, chunkSize: number): AsyncIterableIterator<Result> {
    if (this.#connection && this.#readOnly) return yield* this.#connection.chunks(sql, values, chunkSize);
    // better-sqlite3 refuses to write under an unfinished iterator, so here the rows are read at once.
    if (this.#connection) return yield await this.run(sql, values);
    const connection = this.#file.borrow();
    try {
      if (await this.#file.whenFree(() => connection.writes(sql))) yield await this.#file.run(sql, values);
      else yield* connection.chunks(sql, values, chunkSize);
    } finally {
      this.#file.release(connection);
    }
  }

  async begin({ accessMode }: TransactionSettings): Promise<void> {
    this.#readOnly = accessMode === 'read only';
    const start = (): Connection => {
      const connection = this.#file.borrow();
      try {
        // A deferred transaction that read first could fail to become a writer, however long it waited.
        connection.run(this.#readOnly ? 'begin' : 'begin immediate');
        return connection;
      } catch (error) {
        this.#file.release(connection);
        throw error;
      }
    };
    this.#connection = await (this.#readOnly ? this.#file.whenFree(start) : this.#file.startWriting(start));
  }

  async commit(): Promise<void> {
    this.#file.flushReads();
    this.#connection?.endStreams();
    this.run('commit');
    this.release();
  }

  async rollback(): Promise<void> {
    this.release();
  }

  release(): void {
    const connection = this.#connection;
    if (!connection) return;
    this.#connection = undefined;
    try {
      connection.endStreams();
      if (connection.inTransaction) connection.run('rollback');
    } catch {
      // `release` closes a connection that is still in a transaction, which rolls it back.
    }
    this.#file.release(connection);
    if (!this.#readOnly) this.#file.stopWriting();
  }
}
