import { AbortedTransactionError, type TransactionSettings } from 'kysely';
import type { PoolClient, QueryResult } from 'pg';
import type { Lease, Result, Run, Values } from '../engine.ts';
import { closedError, plainTransactionError } from '../errors.ts';
import { quoteName } from '../values.ts';
import { Batch, type BatchedRead, type BatchListener, type PreparedStatements } from './batch.ts';
import type { Catalog } from './catalog.ts';
import { endsConnection, queryError } from './errors.ts';
import { readResult } from './result.ts';
import { toPostgres } from './values.ts';

interface Parts {
  client: PoolClient;
  statements: PreparedStatements;
  /** The server's address, for messages. */
  server: string;
  catalog: Catalog;
  onRelease(): void;
}

/** A connection taken from the pool. */
export class PooledConnection implements Lease {
  readonly catalog: Catalog;
  readonly #client: PoolClient;
  readonly #statements: PreparedStatements;
  readonly #server: string;
  readonly #onRelease: () => void;
  #cursors = 0;
  #lost = false;
  #released = false;
  readonly #onError = (): void => {
    this.#lost = true;
  };

  readonly #run: Run = (sql, values) => this.run(sql, values);

  constructor({ client, statements, server, catalog, onRelease }: Parts) {
    this.catalog = catalog;
    this.#statements = statements;
    this.#client = client;
    this.#server = server;
    this.#onRelease = onRelease;
    // The pool listens only while a client is idle, and an error with no listener ends the process.
    client.on('error', this.#onError);
  }

  get inTransaction(): boolean {
    return this.#client.getTransactionStatus() !== 'I';
  }

  async run(sql: string, values: Values = []): Promise<Result> {
    return readResult(await this.#query(sql, values), this.catalog, this.#run);
  }

  /** Runs a statement that must leave no transaction open, and releases the connection. */
  async runOnce(sql: string, values: Values): Promise<Result> {
    try {
      const result = await this.run(sql, values);
      if (this.inTransaction) throw plainTransactionError();
      return result;
    } catch (error) {
      // pg reports a failure before it learns whether a transaction was left open.
      if (/\b(?:begin|start\s+transaction)\b/i.test(sql)) this.destroy();
      throw error;
    } finally {
      this.release();
    }
  }

  /** Sends the reads together, and releases the connection after the last answer. */
  runBatch(reads: BatchedRead[], listener: BatchListener): void {
    const end = (error?: unknown): void => {
      if (error) this.destroy();
      else this.release();
      listener.end(error);
    };
    this.#client.query(new Batch(this.#client, this.#statements, reads, { ...listener, end }));
  }

  /** Listens until the connection ends, without keeping the process alive. */
  async listen(channel: string, onNotify: () => void): Promise<void> {
    const ended = new Promise((resolve) => this.#client.once('end', resolve));
    this.#client.on('notification', () => onNotify());
    await this.#query(`listen ${quoteName(channel)}`);
    (this.#client as PoolClient & { unref(): void }).unref();
    onNotify();
    await ended;
  }

  async *stream(sql: string, values: Values, chunkSize: number): AsyncIterableIterator<Result> {
    const ownTransaction = !this.inTransaction;
    const cursor = `simple_stream_${++this.#cursors}`;
    if (ownTransaction) await this.begin({});
    try {
      await this.#query(`declare ${cursor} no scroll cursor for ${sql}`, values);
      for (;;) {
        const result = await this.run(`fetch ${Math.max(1, Math.trunc(chunkSize))} from ${cursor}`);
        if (result.rows.length === 0) return;
        yield result;
      }
    } finally {
      // After a failure these fail too, and would hide its cause.
      await this.#query(ownTransaction ? 'commit' : `close ${cursor}`).catch(() => {});
    }
  }

  async begin({ isolationLevel, accessMode = 'read write' }: TransactionSettings): Promise<void> {
    const level = isolationLevel ? ` isolation level ${isolationLevel}` : '';
    await this.#query(`begin${level}${accessMode === 'read only' ? ' read only' : ''}`);
  }

  async commit(): Promise<void> {
    // After a failed statement whose error was caught, PostgreSQL answers a commit by rolling back.
    if ((await this.#query('commit')).command === 'ROLLBACK') throw new AbortedTransactionError();
  }

  async rollback(): Promise<void> {
    // Dropping the connection rolls back as well, and leaves the first error to be reported.
    await this.#query('rollback').catch(this.#onError);
  }

  release(): void {
    if (this.#released) return;
    this.#released = true;
    this.#client.release(this.#lost || this.inTransaction);
    this.#client.off('error', this.#onError);
    this.#onRelease();
  }

  /** Closes the connection, even if a query is running on it. */
  destroy(): void {
    this.#lost = true;
    this.release();
  }

  async #query(sql: string, values: Values = []): Promise<QueryResult> {
    // The connection may already be serving another request.
    if (this.#released) throw closedError();
    const bound = values.map(toPostgres);
    try {
      const result: QueryResult | QueryResult[] = await this.#client.query(sql, bound);
      return Array.isArray(result) ? result.at(-1) : result;
    } catch (error) {
      this.#lost ||= endsConnection(error);
      throw queryError(error, this.#server, this.#lost);
    }
  }
}
