// Sends several reads down one connection without waiting for their answers. Each is a transaction of its own.
// `Batch` is a Submittable, pg's interface for custom queries. test/db/pipeline.test.ts covers what it assumes of pg.
import type { Connection, FieldDef, PoolClient, Submittable } from 'pg';

/** The server stops a read of a batch after this long, so that those behind it can go on. */
export const BATCH_TIMEOUT_MS = 25;
/** A prepared statement keeps the types of its parameters, which a migration in another process can outdate. */
const PREPARED_LIFETIME_MS = 0;
const MAX_PREPARED = 200;

// Read-only, so that a view which hides a write fails instead of running twice.
const BEFORE = `select
  set_config('simple.timeout', current_setting('statement_timeout'), false),
  set_config('simple.read_only', current_setting('default_transaction_read_only'), false),
  set_config('statement_timeout', '${BATCH_TIMEOUT_MS}', false),
  set_config('default_transaction_read_only', 'on', false)`;
const AFTER = `select
  set_config('statement_timeout', current_setting('simple.timeout'), false),
  set_config('default_transaction_read_only', current_setting('simple.read_only'), false)`;

export type Parameter = string | Buffer | null;

export interface BatchedRead {
  sql: string;
  parameters: Parameter[];
}

/** What a batch tells its sender. `index` is a read's place in the batch. */
export interface BatchListener {
  answer(index: number, fields: FieldDef[], rows: unknown[]): void;
  /** The read failed, and changed nothing. */
  fail(index: number, error: unknown): void;
  /** No more will be reported. After an `error`, the connection must be closed. */
  end(error?: unknown): void;
}

interface Prepared {
  name: string;
  /** Set once the server has described it. */
  fields?: FieldDef[];
}

/** The part of pg's connection that writes the messages of PostgreSQL's protocol. */
interface Wire extends Pick<Connection, 'stream' | 'query' | 'sync'> {
  parse(message: { name: string; text: string }): void;
  describe(message: { type: 'S'; name: string }): void;
  bind(message: { statement: string; values: Parameter[] }): void;
  execute(): void;
  close(message: { type: 'S'; name: string }): void;
}

/** The statements that are prepared on one connection. */
export class PreparedStatements {
  readonly #bySql = new Map<string, Prepared>();
  #expiresAt = 0;

  expire(): void {
    this.#expiresAt = 0;
  }

  closeIfExpired(wire: Wire): void {
    const now = performance.now();
    if (now < this.#expiresAt && this.#bySql.size < MAX_PREPARED) return;
    for (const { name } of this.#bySql.values()) wire.close({ type: 'S', name });
    this.#bySql.clear();
    this.#expiresAt = now + PREPARED_LIFETIME_MS;
  }

  prepare(wire: Wire, sql: string): Prepared {
    let prepared = this.#bySql.get(sql);
    if (prepared) return prepared;
    prepared = { name: `simple_read_${this.#bySql.size}` };
    this.#bySql.set(sql, prepared);
    wire.parse({ name: prepared.name, text: sql });
    wire.describe({ type: 'S', name: prepared.name });
    return prepared;
  }
}

/**
 * pg takes each ready-for-query message as the end of a query. So a batch writes everything when it is first
 * submitted, and submits itself again to receive each further answer.
 */
export class Batch implements Submittable {
  /** pg sets this to stop its `query_timeout`. */
  callback: (() => void) | undefined;
  readonly #client: PoolClient;
  readonly #statements: PreparedStatements;
  readonly #reads: BatchedRead[];
  readonly #listener: BatchListener;
  #prepared: Prepared[] | undefined;
  /** The read whose answer comes next. BEFORE is -1, and AFTER follows the last. */
  #index = -1;
  #rows: unknown[] = [];
  #ended = false;

  constructor(
    client: PoolClient,
    statements: PreparedStatements,
    reads: BatchedRead[],
    listener: BatchListener,
  ) {
    this.#client = client;
    this.#statements = statements;
    this.#reads = reads;
    this.#listener = listener;
  }

  submit(connection: Connection): void {
    if (this.#prepared) return;
    const wire = connection as unknown as Wire;
    wire.stream.cork();
    this.#statements.closeIfExpired(wire);
    wire.query(BEFORE);
    this.#prepared = this.#reads.map(({ sql, parameters }) => {
      const prepared = this.#statements.prepare(wire, sql);
      wire.bind({ statement: prepared.name, values: parameters });
      wire.execute();
      wire.sync();
      return prepared;
    });
    wire.query(AFTER);
    wire.stream.uncork();
  }

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    const prepared = this.#prepared?.[this.#index];
    if (prepared) prepared.fields = fields;
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    this.#rows.push(fields);
  }

  handleCommandComplete(): void {}

  handleReadyForQuery(): void {
    if (this.#ended) return;
    const prepared = this.#prepared?.[this.#index];
    if (prepared) this.#listener.answer(this.#index, prepared.fields ?? [], this.#rows);
    if (this.#index < this.#reads.length) this.#next();
    else this.#end();
  }

  handleError(error: unknown): void {
    if (this.#ended) return;
    // Only the server's errors have a severity. After one that is not fatal, it goes on with the next read.
    const fromServer = error instanceof Error && 'severity' in error;
    if (!fromServer || !this.#prepared?.[this.#index]) {
      this.#end(error);
      return;
    }
    this.#statements.expire();
    this.#listener.fail(this.#index, error);
    this.#next();
  }

  #next(): void {
    this.callback?.();
    this.callback = undefined;
    this.#index++;
    this.#rows = [];
    this.#client.query(this);
  }

  #end(error?: unknown): void {
    this.#ended = true;
    this.callback?.();
    this.#listener.end(error);
  }
}
