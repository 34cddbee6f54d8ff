import { PostgresAdapter, PostgresIntrospector } from 'kysely';
import type { Engine, Result, Run, Values } from '../engine.ts';
import { plainTransactionError } from '../errors.ts';
import { Compiler } from './compiler.ts';
import { ConnectionPool } from './pool.ts';

/** "simple" in ASCII. */
const MIGRATION_LOCK = 0x73696d706c65;

async function runOutsideTransaction(pool: ConnectionPool, sql: string, values?: Values): Promise<Result> {
  const connection = await pool.take();
  try {
    const result = await connection.run(sql, values);
    if (connection.inTransaction) throw plainTransactionError();
    return result;
  } catch (error) {
    // pg reports a failure before it learns whether a transaction was left open.
    if (/\b(?:begin|start\s+transaction)\b/i.test(sql)) connection.destroy();
    throw error;
  } finally {
    connection.release();
  }
}

async function changeSchema<T>(pool: ConnectionPool, work: (run: Run) => Promise<T>): Promise<T> {
  const connection = await pool.lease();
  try {
    await connection.begin({ isolationLevel: 'read committed' });
    // The lock belongs to the transaction: it works through PgBouncer, and ends with a process that is killed.
    await connection.run(`set local lock_timeout = '10min'; select pg_advisory_xact_lock(${MIGRATION_LOCK})`);
    const result = await work((sql, values) => connection.run(sql, values));
    await connection.commit();
    return result;
  } finally {
    // A migration may have changed the connection's settings, so the connection is not used again.
    connection.destroy();
    pool.forgetCatalog();
  }
}

/** Loads pg at the first query. The `workers` processes share the pool's size. */
export function postgresEngine(url: string, workers: number): Engine {
  const pool = new ConnectionPool(url, workers);
  return {
    name: 'postgres',
    run: (sql, values) => runOutsideTransaction(pool, sql, values),
    lease: () => pool.lease(),
    changeSchema: (work) => changeSchema(pool, work),
    close: () => pool.close(),
    createQueryCompiler: () => new Compiler(),
    createAdapter: () => new PostgresAdapter(),
    createIntrospector: (db) => new PostgresIntrospector(db),
  };
}
