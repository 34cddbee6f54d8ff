// Sends several reads down one connection without waiting for their answers. Each is a transaction of its own.
// `Batch` is a Submittable, pg's interface for custom queries. test/db/pipeline.test.ts covers what it assumes of pg.
import type { Connection, FieldDef, PoolClient, Submittable } from 'pg';

/** The server stops a read of a batch after this long, so that those behind it can go on. */
export const BATCH_TIMEOUT_MS = 25;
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
  /** The read failed, or ran as an outdated statement. It changed nothing. */
  fail(index: number, error?: unknown): void;
  /** No more will be reported. After an `error`, the connection must be closed. */
  end(error?: unknown): void;
}

interface Prepared {
  name: string;
  /** The types that the server gave its parameters when it was prepared. */
  parameterTypes?: string;
}

/** A prepared statement in one batch. The rest is set when the server describes it. */
interface Described {
  prepared: Prepared;
  fields?: FieldDef[];
  /** Its parameters still have the types that the server would give them now. */
  current?: boolean;
}

/** The part of pg's connection that writes the messages of PostgreSQL's protocol. */
interface Wire extends Pick<Connection, 'stream' | 'query' | 'sync' | 'on'> {
  parse(message: { name: string; text: string }): void;
  describe(message: { type: 'S'; name: string }): void;
  bind(message: { statement: string; values: Parameter[] }): void;
  execute(): void;
  close(message: { type: 'S'; name: string }): void;
}

/** The statements that are prepared on one connection. */
export class PreparedStatements {
  readonly #bySql = new Map<string, Prepared>();
  #expired = false;

  /** Has them all closed before the next batch. */
  expire(): void {
    this.#expired = true;
  }

  closeIfExpired(wire: Wire): void {
    if (!this.#expired && this.#bySql.size < MAX_PREPARED) return;
    for (const { name } of this.#bySql.values()) wire.close({ type: 'S', name });
    this.#bySql.clear();
    this.#expired = false;
  }

  /**
   * Has the server parse and describe the text, even if it is already prepared. After a migration the server plans a
   * statement again, but keeps its parameters' old types: a time would be cut to a date, with no error.
   */
  describe(wire: Wire, sql: string): Prepared {
    const known = this.#bySql.get(sql);
    const prepared = known ?? { name: `simple_read_${this.#bySql.size}` };
    this.#bySql.set(sql, prepared);
    const name = known ? '' : prepared.name;
    wire.parse({ name, text: sql });
    wire.describe({ type: 'S', name });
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
  /** One for each read, once they are written. */
  #described: Described[] = [];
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
    if (this.#described.length > 0) return;
    const wire = connection as unknown as Wire;
    const bySql = new Map<string, Described>();
    wire.on('parameterDescription', this.#onParameters);
    wire.stream.cork();
    this.#statements.closeIfExpired(wire);
    wire.query(BEFORE);
    this.#described = this.#reads.map(({ sql, parameters }) => {
      const described = bySql.get(sql) ?? { prepared: this.#statements.describe(wire, sql) };
      bySql.set(sql, described);
      wire.bind({ statement: described.prepared.name, values: parameters });
      wire.execute();
      wire.sync();
      return described;
    });
    wire.query(AFTER);
    wire.stream.uncork();
  }

  readonly #onParameters = ({ dataTypeIDs }: { dataTypeIDs: number[] }): void => {
    const described = this.#described[this.#index];
    if (!described) return;
    described.prepared.parameterTypes ??= dataTypeIDs.join();
    described.current = described.prepared.parameterTypes === dataTypeIDs.join();
  };

  handleRowDescription({ fields }: { fields: FieldDef[] }): void {
    const described = this.#described[this.#index];
    if (described) described.fields = fields;
  }

  handleDataRow({ fields }: { fields: unknown[] }): void {
    this.#rows.push(fields);
  }

  handleCommandComplete(): void {}

  handleReadyForQuery(): void {
    if (this.#ended) return;
    const described = this.#described[this.#index];
    if (described?.current) this.#listener.answer(this.#index, described.fields ?? [], this.#rows);
    else if (described) this.#fail();
    if (this.#index < this.#reads.length) this.#next();
    else this.#end();
  }

  handleError(error: unknown): void {
    if (this.#ended) return;
    // Only the server's errors have a severity. After one that is not fatal, it goes on with the next read.
    const fromServer = error instanceof Error && 'severity' in error;
    if (!fromServer || !this.#described[this.#index]) {
      this.#end(error);
      return;
    }
    this.#fail(error);
    this.#next();
  }

  #fail(error?: unknown): void {
    this.#statements.expire();
    this.#listener.fail(this.#index, error);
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
    this.#client.connection.off('parameterDescription', this.#onParameters);
    this.callback?.();
    this.#listener.end(error);
  }
}
