import type { ClientBase, CustomTypesConfig, Pool, PoolClient } from 'pg';
import { codeOf, messageOf } from '../../problem.ts';
import { LOCK_TIMEOUT_MS } from '../engine.ts';
import { closedError, USE_TRX, unavailable } from '../errors.ts';
import { Semaphore } from '../semaphore.ts';
import { shownUrl } from '../url.ts';
import { clientClass } from './authentication.ts';
import { PreparedStatements } from './batch.ts';
import { Catalog } from './catalog.ts';
import { PooledConnection } from './connection.ts';
import { connectError } from './errors.ts';
import { type PostgresSettings, postgresSettings } from './settings.ts';
import { typeParsers } from './values.ts';

/** How long the pool stays as small as it is, after the server has said that it has no more connections. */
const SERVER_FULL_MS = 1000;

/** This process's share of the connections to a server. */
export class ConnectionPool {
  readonly #server: string;
  readonly #settings: PostgresSettings;
  readonly #leases: Semaphore;
  readonly #active = new Set<PooledConnection>();
  readonly #connecting = new Set<Promise<PoolClient>>();
  /** The open connections, each with its prepared statements. */
  readonly #open = new Map<ClientBase, PreparedStatements>();
  #direct = true;
  #roundTripMs = Number.POSITIVE_INFINITY;
  #catalog: Catalog | undefined;
  #pool: Promise<Pool> | undefined;
  #closing: Promise<void> | undefined;

  constructor(url: string, workers: number) {
    this.#server = shownUrl(url);
    this.#settings = postgresSettings(url, workers);
    // If transactions could take every connection, a query on `db` inside each of them would deadlock.
    this.#leases = new Semaphore(this.#settings.poolSize - 1, () =>
      unavailable(
        `A transaction waited ${LOCK_TIMEOUT_MS / 1000} s for a connection to PostgreSQL at ${this.#server}. ` +
          `The server is not answering, or other transactions are still open. ${USE_TRX}.`,
      ),
    );
  }

  get size(): number {
    return this.#settings.poolSize;
  }

  /** False once a connection has gone through a pooler such as PgBouncer, which keeps no state for its clients. */
  get direct(): boolean {
    return this.#direct;
  }

  /** Takes the time of a statement, and gives the shortest so far, which is about that of the network. */
  noteRoundTrip(ms: number): number {
    this.#roundTripMs = Math.min(this.#roundTripMs, ms);
    return this.#roundTripMs;
  }

  /** A connection for one statement or one batch. */
  async take(onRelease?: () => void): Promise<PooledConnection> {
    const connecting = this.#connect();
    this.#connecting.add(connecting);
    const client = await connecting.finally(() => this.#connecting.delete(connecting));
    this.#catalog ??= new Catalog((await this.#pool)?.options.types as CustomTypesConfig);
    const connection: PooledConnection = new PooledConnection({
      client,
      statements: this.#open.get(client) ?? new PreparedStatements(),
      server: this.#server,
      catalog: this.#catalog,
      onRelease: () => {
        this.#active.delete(connection);
        onRelease?.();
      },
    });
    this.#active.add(connection);
    return connection;
  }

  /** A connection that may be held while other queries run. */
  async lease(): Promise<PooledConnection> {
    await this.#leases.acquire();
    try {
      return await this.take(() => this.#leases.release());
    } catch (error) {
      this.#leases.release(false);
      throw error;
    }
  }

  /** Called when the schema has changed. */
  forgetCatalog(): void {
    this.#catalog?.forget();
  }

  /** Lets the queries that were begun finish. Those that do not are cut off. */
  close(): Promise<void> {
    this.#closing ??= (async () => {
      // A closing pool never answers the callers in its queue, so they go first. They have their own time-out.
      await Promise.allSettled(this.#connecting);
      const timer = setTimeout(() => {
        for (const connection of this.#active) connection.destroy();
      }, LOCK_TIMEOUT_MS);
      await (await this.#pool)?.end();
      clearTimeout(timer);
    })();
    return this.#closing;
  }

  async #createPool(): Promise<Pool> {
    const { default: pg } = await import('pg');
    const { connectionString, tls, poolSize, authentication } = this.#settings;
    const pool = new pg.Pool({
      Client: clientClass(pg.Client, authentication),
      connectionString,
      ssl: tls[0],
      max: poolSize,
      types: typeParsers(pg.types),
      connectionTimeoutMillis: LOCK_TIMEOUT_MS,
      idleTimeoutMillis: 60_000,
      allowExitOnIdle: true,
      keepAlive: true,
      keepAliveInitialDelayMillis: 10_000,
      onConnect: (client) => this.#setUp(client),
    });
    // An idle connection broke. The pool has dropped it, and the next query reports the outage if it lasts.
    return pool.on('error', () => {});
  }

  async #setUp(client: ClientBase): Promise<void> {
    const lockTimeout = this.#settings.setsLockTimeout ? '' : `set lock_timeout = ${LOCK_TIMEOUT_MS};`;
    const started = performance.now();
    // Set by a statement, because PgBouncer refuses unknown start-up parameters.
    const results = await client.query(
      `set timezone = 'UTC'; set datestyle = 'ISO'; ${lockTimeout} select pg_backend_pid() as pid`,
    );
    this.noteRoundTrip(performance.now() - started);
    // The server greets a client with its process's id. A pooler makes one up.
    if ([results].flat().at(-1)?.rows[0]?.pid !== (client as { processID?: number }).processID)
      this.#direct = false;
    this.#open.set(client, new PreparedStatements());
    client.once('end', () => this.#open.delete(client));
  }

  async #connect(): Promise<PoolClient> {
    if (this.#closing) throw closedError();
    this.#pool ??= this.#createPool();
    const pool = await this.#pool;
    const deadline = performance.now() + LOCK_TIMEOUT_MS;
    for (;;) {
      try {
        return await this.#checkOut(pool);
      } catch (error) {
        const canWait = codeOf(error) === '53300' && this.#open.size > 0 && performance.now() < deadline;
        if (!canWait) throw connectError(error, this.#server);
        // The server allows no more connections, so the caller waits for one of those that are open.
        pool.options.max = Math.min(this.#open.size, this.size);
        setTimeout(() => {
          pool.options.max = this.size;
        }, SERVER_FULL_MS).unref();
      }
    }
  }

  /** pg has no fallback for TLS of its own. The setting that worked is reused while any connection is open. */
  #checkOut(pool: Pool): Promise<PoolClient> {
    const { tls } = this.#settings;
    if (pool.totalCount === 0) pool.options.ssl = tls[0];
    const tried = pool.options.ssl;
    return pool.connect().catch((error) => {
      const noTls = messageOf(error) === 'The server does not support SSL connections';
      const other = noTls ? tls.find((way) => way === false) : tls.find((way) => way !== tried);
      if (other === undefined || !(noTls || codeOf(error) === '28000')) throw error;
      pool.options.ssl = other;
      return pool.connect();
    });
  }
}
