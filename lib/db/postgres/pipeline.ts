import type { FieldDef } from 'pg';
import { codeOf } from '../../problem.ts';
import type { Result, Values } from '../engine.ts';
import { BATCH_TIMEOUT_MS, type BatchedRead, type Parameter } from './batch.ts';
import type { Catalog } from './catalog.ts';
import type { PooledConnection } from './connection.ts';
import { isPlainRead } from './plain-read.ts';
import type { ConnectionPool } from './pool.ts';
import { type ResultReader, resultReader } from './result.ts';
import { toPostgres } from './values.ts';

// Taken now, so that a test's fake timers do not hold reads back.
const { setImmediate } = globalThis;

/** While the server has few batches, this many reads leave at once, so that it works while more are gathered. */
const EARLY_BATCH = 12;
const FEW_BATCHES = 2;
const MAX_BATCH = 100;
/** A statement is quick if it takes no more than this, beyond the time of the network. */
const QUICK_MS = 3;
const MAX_STATEMENTS = 1000;
const MAX_SQL_LENGTH = 10_000;
const QUERY_CANCELED = '57014';
const READ_ONLY_TRANSACTION = '25006';

/** What is known of one SQL text. */
interface Statement {
  plainRead: boolean;
  /** It has been quick on a connection of its own, and has not held up a batch since. */
  quick: boolean;
  reader?: ResultReader;
}

interface Read extends BatchedRead {
  statement: Statement;
  /** It has been answered, or has moved to a connection of its own. */
  handled: boolean;
  resolve(result: Result | Promise<Result>): void;
}

/** The values as the protocol takes them. Undefined if one needs pg's own conversion, as an array does. */
function toParameters(values: Values): Parameter[] | undefined {
  const parameters: Parameter[] = [];
  for (const given of values) {
    const value = toPostgres(given) ?? null;
    if (typeof value !== 'object') parameters.push(String(value));
    else if (value === null || Buffer.isBuffer(value)) parameters.push(value);
    else return undefined;
  }
  return parameters;
}

/**
 * Runs the statements outside transactions. Quick reads that arrive in one turn of the event loop share a connection
 * from the pool, as a batch. Everything else takes a connection of its own, and so does a read that fails or is held
 * up in a batch. So a caller only ever sees the errors of a statement that ran alone.
 */
export class Pipeline {
  readonly #pool: ConnectionPool;
  readonly #statements = new Map<string, Statement>();
  #waiting: Read[] = [];
  #flushScheduled = false;
  #batchesOut = 0;

  constructor(pool: ConnectionPool) {
    this.#pool = pool;
  }

  run(sql: string, values: Values = []): Promise<Result> {
    const statement = this.#statementFor(sql);
    return statement?.quick && this.#pool.direct
      ? new Promise((resolve) => this.#add(statement, sql, values, resolve))
      : this.#runAlone(statement, sql, values);
  }

  /** Sends the reads that are waiting. */
  flush(): void {
    while (this.#waiting.length > 0) {
      const reads = this.#waiting.splice(0, MAX_BATCH);
      if (reads.length === 1) this.#moveOut(reads);
      else void this.#send(reads);
    }
  }

  #statementFor(sql: string): Statement | undefined {
    if (sql.length > MAX_SQL_LENGTH) return undefined;
    let statement = this.#statements.get(sql);
    if (statement) return statement;
    if (this.#statements.size >= MAX_STATEMENTS) this.#statements.clear();
    statement = { plainRead: isPlainRead(sql), quick: false };
    this.#statements.set(sql, statement);
    return statement;
  }

  #add(statement: Statement, sql: string, values: Values, resolve: Read['resolve']): void {
    const parameters = toParameters(values);
    if (!parameters) {
      resolve(this.#runAlone(statement, sql, values));
      return;
    }
    const count = this.#waiting.push({ statement, sql, parameters, handled: false, resolve });
    const early = count % EARLY_BATCH === 0 && this.#batchesOut < FEW_BATCHES;
    if (early || count === MAX_BATCH) queueMicrotask(() => this.flush());
    if (this.#flushScheduled) return;
    this.#flushScheduled = true;
    setImmediate(() => {
      this.#flushScheduled = false;
      this.flush();
    });
  }

  async #runAlone(statement: Statement | undefined, sql: string, given: Values): Promise<Result> {
    // Converted now, since the caller may change a Date while this waits for a connection.
    const values = given.map(toPostgres);
    const connection = await this.#pool.take();
    const started = performance.now();
    const result = await connection.runOnce(sql, values);
    const ms = performance.now() - started;
    if (statement?.plainRead) {
      const beyondNetwork = ms - this.#pool.noteRoundTrip(ms);
      if (beyondNetwork <= QUICK_MS) statement.quick = true;
    }
    return result;
  }

  /** Gives each read that is not yet answered a connection of its own. Its answer in the batch is then ignored. */
  #moveOut(reads: Read[]): void {
    for (const read of reads) {
      if (read.handled) continue;
      read.handled = true;
      read.resolve(this.#runAlone(read.statement, read.sql, read.parameters));
    }
  }

  async #send(reads: Read[]): Promise<void> {
    let connection: PooledConnection;
    this.#batchesOut++;
    try {
      connection = await this.#pool.take();
    } catch (error) {
      this.#batchesOut--;
      for (const { resolve } of reads) resolve(Promise.reject(error));
      return;
    }
    let firstAnswerAt = 0;
    connection.runBatch(reads, {
      answer: (index, fields, rows) => {
        const read = reads[index] as Read;
        if (read.handled) return;
        this.#answer(read, connection.catalog, fields, rows);
        const now = performance.now();
        firstAnswerAt ||= now;
        // No read has reached the time-out, but together they are slow enough to gain from more connections.
        if (now - firstAnswerAt < BATCH_TIMEOUT_MS + index * QUICK_MS) return;
        read.statement.quick = false;
        this.#moveOut(reads);
      },
      fail: (index, error) => {
        const read = reads[index] as Read;
        const code = codeOf(error);
        if (code === READ_ONLY_TRANSACTION) read.statement.plainRead = false;
        read.statement.quick = false;
        this.#moveOut(code === QUERY_CANCELED ? reads : [read]);
      },
      end: () => {
        this.#batchesOut--;
        this.#moveOut(reads);
      },
    });
  }

  #answer(read: Read, catalog: Catalog, fields: FieldDef[], rows: unknown[]): void {
    const { statement } = read;
    read.handled = true;
    try {
      if (!statement.reader?.fits(fields))
        statement.reader = resultReader(fields, catalog, (sql, values = []) =>
          this.#runAlone(undefined, sql, values),
        );
      read.resolve(statement.reader.read(rows));
    } catch (error) {
      read.resolve(Promise.reject(error));
    }
  }
}
