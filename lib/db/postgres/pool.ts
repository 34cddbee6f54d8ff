import type { CustomTypesConfig, Pool, PoolClient } from 'pg';
import { codeOf, messageOf } from '../../problem.ts';
import { LOCK_TIMEOUT_MS } from '../engine.ts';
import { closedError, USE_TRX, unavailable } from '../errors.ts';
import { Semaphore } from '../semaphore.ts';
import { shownUrl } from '../url.ts';
import { Catalog } from './catalog.ts';
import { PooledConnection } from './connection.ts';
import { connectError } from './errors.ts';
import { type PostgresSettings, postgresSettings } from './settings.ts';
import { typeParsers } from './values.ts';

async function createPool({
  connectionString,
  tls,
  poolSize,
  setsLockTimeout,
}: PostgresSettings): Promise<Pool> {
  const { default: pg } = await import('pg');
  // Set by a statement, because PgBouncer refuses unknown start-up parameters.
  const setUp = `set timezone = 'UTC'; set datestyle = 'ISO';${setsLockTimeout ? '' : ` set lock_timeout = ${LOCK_TIMEOUT_MS}`}`;
  const pool = new pg.Pool({
    connectionString,
    ssl: tls[0],
    max: poolSize,
    types: typeParsers(pg.types),
    connectionTimeoutMillis: LOCK_TIMEOUT_MS,
    idleTimeoutMillis: 60_000,
    allowExitOnIdle: true,
    keepAlive: true,
    keepAliveInitialDelayMillis: 10_000,
    onConnect: (client) => client.query(setUp),
  });
  // An idle connection broke. The pool has dropped it, and the next query reports the outage if it lasts.
  return pool.on('error', () => {});
}

/** This process's share of the connections to a server. */
export class ConnectionPool {
  readonly #server: string;
  readonly #settings: PostgresSettings;
  readonly #leases: Semaphore;
  readonly #active = new Set<PooledConnection>();
  readonly #connecting = new Set<Promise<PoolClient>>();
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

  /** A connection for one statement. */
  async take(onRelease?: () => void): Promise<PooledConnection> {
    const connecting = this.#connect();
    this.#connecting.add(connecting);
    const client = await connecting.finally(() => this.#connecting.delete(connecting));
    this.#catalog ??= new Catalog((await this.#pool)?.options.types as CustomTypesConfig);
    const connection: PooledConnection = new PooledConnection(client, this.#server, this.#catalog, () => {
      this.#active.delete(connection);
      onRelease?.();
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

  async #connect(): Promise<PoolClient> {
    if (this.#closing) throw closedError();
    this.#pool ??= createPool(this.#settings);
    const pool = await this.#pool;
    const { tls } = this.#settings;
    // pg has no fallback of its own. The TLS setting that worked is reused while any connection is open.
    if (pool.totalCount === 0) pool.options.ssl = tls[0];
    const tried = pool.options.ssl;
    try {
      return await pool.connect().catch((error) => {
        const noTls = messageOf(error) === 'The server does not support SSL connections';
        const other = noTls ? tls.find((way) => way === false) : tls.find((way) => way !== tried);
        if (other === undefined || !(noTls || codeOf(error) === '28000')) throw error;
        pool.options.ssl = other;
        return pool.connect();
      });
    } catch (error) {
      throw connectError(error, this.#server);
    }
  }
}
