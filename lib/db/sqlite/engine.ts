import { SqliteAdapter, SqliteIntrospector } from 'kysely';
import type { Engine, Run } from '../engine.ts';
import { Compiler, type DefaultOf } from './compiler.ts';
import { SqliteFile } from './file.ts';
import { SqliteLease } from './lease.ts';
import { checkSchema } from './schema.ts';

/** Another instance may be in the middle of a long migration. */
const MIGRATION_LOCK_TIMEOUT_MS = 10 * 60_000;

async function changeSchema<T>(file: SqliteFile, work: (run: Run) => Promise<T>): Promise<T> {
  const connection = file.borrow();
  const run: Run = (sql, values) => connection.run(sql, values);
  let writing = false;
  try {
    await file.startWriting(() => {
      // With foreign keys on, rebuilding a table deletes its children. Inside a transaction this does nothing.
      run('pragma foreign_keys = off');
      run('begin immediate');
    }, MIGRATION_LOCK_TIMEOUT_MS);
    writing = true;
    const result = await work(run);
    await checkSchema(run);
    run('commit');
    return result;
  } finally {
    file.giveBack(connection, false);
    file.forgetStatements();
    if (writing) file.stopWriting();
  }
}

export function sqliteEngine(path: string): Engine {
  const file = new SqliteFile(path);
  const defaultOf: DefaultOf = (table, column) => {
    const { rows } = file.readNow('select dflt_value from pragma_table_info(?) where name = ?', [
      table,
      column,
    ]);
    return rows[0]?.dflt_value as string | undefined;
  };
  return {
    name: 'sqlite',
    run: (sql, values) => file.run(sql, values),
    lease: async () => new SqliteLease(file),
    changeSchema: (work) => changeSchema(file, work),
    close: () => file.close(),
    createQueryCompiler: () => new Compiler(defaultOf),
    createAdapter: () => new SqliteAdapter(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}
