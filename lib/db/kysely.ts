import {
  type CompiledQuery,
  type DatabaseConnection,
  DefaultConnectionProvider,
  type Dialect,
  type Driver,
  Kysely,
  type QueryResult,
} from 'kysely';
import type { Engine, EngineName, Lease } from './engine.ts';
import { Executor } from './executor.ts';
import type { Db } from './types.ts';
import { quoteName } from './values.ts';

class LeasedConnection implements DatabaseConnection {
  readonly lease: Lease;

  constructor(lease: Lease) {
    this.lease = lease;
  }

  async executeQuery<R>({ sql, parameters }: CompiledQuery): Promise<QueryResult<R>> {
    return this.lease.run(sql, parameters) as QueryResult<R>;
  }

  streamQuery<R>({ sql, parameters }: CompiledQuery, chunkSize = 100): AsyncIterableIterator<QueryResult<R>> {
    return this.lease.stream(sql, parameters, chunkSize) as AsyncIterableIterator<QueryResult<R>>;
  }
}

function driverFor(engine: Engine): Driver {
  const leaseOf = (connection: DatabaseConnection): Lease => (connection as LeasedConnection).lease;
  const savepoint = (command: string) => async (connection: DatabaseConnection, name: string) => {
    await leaseOf(connection).run(`${command} ${quoteName(name)}`);
  };
  return {
    init: async () => {},
    acquireConnection: async () => new LeasedConnection(await engine.lease()),
    beginTransaction: (connection, settings) => leaseOf(connection).begin(settings),
    commitTransaction: (connection) => leaseOf(connection).commit(),
    rollbackTransaction: (connection) => leaseOf(connection).rollback(),
    savepoint: savepoint('savepoint'),
    rollbackToSavepoint: savepoint('rollback to'),
    releaseSavepoint: savepoint('release'),
    releaseConnection: async (connection) => leaseOf(connection).release(),
    destroy: () => engine.close(),
  };
}

export function createKysely(engine: Engine): Db {
  const driver = driverFor(engine);
  const dialect: Dialect = {
    ...engine,
    createDriver: () => driver,
    // The introspector is the only part of a dialect that Kysely's public API gives back.
    createIntrospector: (db) => Object.assign(engine.createIntrospector(db), { engine: engine.name }),
  };
  const executor = new Executor({
    compiler: engine.createQueryCompiler(),
    adapter: engine.createAdapter(),
    provider: new DefaultConnectionProvider(driver),
    run: (sql, values) => engine.run(sql, values),
  });
  return new Kysely({ config: { dialect }, dialect, driver, executor });
}

/**
 * Tells which engine a database or transaction runs on, for the rare query that each needs written its own way.
 *
 * @example
 * ```ts
 * const version = databaseEngine(c.db) === 'sqlite' ? sql`sqlite_version()` : sql`version()`;
 * ```
 */
export function databaseEngine(db: Pick<Db, 'introspection'>): 'sqlite' | 'postgres' {
  const { engine } = db.introspection as { engine?: EngineName };
  if (!engine) throw new TypeError('databaseEngine() takes c.db, app.db or one of their transactions.');
  return engine;
}
