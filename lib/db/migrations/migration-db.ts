import { PostgresAdapter, PostgresIntrospector, SqliteAdapter, SqliteIntrospector } from 'kysely';
import type { Engine, Lease, Result, Run } from '../engine.ts';
import { closedError } from '../errors.ts';
import { createKysely } from '../kysely.ts';
import { Compiler as PostgresCompiler } from '../postgres/compiler.ts';
import { type ColumnsOf, Compiler } from '../sqlite/compiler.ts';
import type { Db } from '../types.ts';
import { IN_TRANSACTION } from './failure.ts';
import type { Target } from './history.ts';
import { splitStatements } from './statements.ts';

type Dialect = Pick<Engine, 'createQueryCompiler' | 'createAdapter' | 'createIntrospector'>;

const COLUMNS = 'select name, dflt_value as "default" from pragma_table_xinfo(?) where hidden <> 1';

function dialectOf({ name, run }: Target): Dialect {
  if (name === 'postgres') {
    return {
      createQueryCompiler: () => new PostgresCompiler(),
      createAdapter: () => new PostgresAdapter(),
      createIntrospector: (db) => new PostgresIntrospector(db),
    };
  }
  // Inside a transaction SQLite never waits, so it answers without a promise.
  const columnsOf: ColumnsOf = (table) => (run(COLUMNS, [table]) as Result).rows as ReturnType<ColumnsOf>;
  return {
    createQueryCompiler: () => new Compiler(columnsOf),
    createAdapter: () => new SqliteAdapter(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}

/** The `db` of a TypeScript migration. All that it does, `db.transaction()` too, is part of the caller's transaction. */
export function migrationDb(target: Target): { db: Db; close(): void } {
  let closed = false;
  const run: Run = (sql, values) => {
    if (closed) throw closedError();
    const statements = splitStatements(sql, target.name);
    if (statements.some(({ controlsTransaction }) => controlsTransaction)) throw new Error(IN_TRANSACTION);
    return target.run(
      statements.map((statement) => statement.sql).join(';\n') || 'select 1 where false',
      values,
    );
  };
  const savepoint = (command: string) => async (): Promise<void> => {
    await run(`${command} simple_migration`);
  };
  const lease: Lease = {
    run,
    // The rows are read first, since SQLite cannot write while it reads.
    async *stream(sql, values) {
      yield await run(sql, values);
    },
    begin: savepoint('savepoint'),
    commit: savepoint('release'),
    rollback: () => savepoint('rollback to')().then(savepoint('release')),
    release() {},
  };
  const db = createKysely({
    ...dialectOf(target),
    name: target.name,
    run,
    lease: async () => lease,
    changeSchema: (work) => work(run),
    close: async () => {},
  });
  return {
    db,
    close() {
      closed = true;
    },
  };
}
