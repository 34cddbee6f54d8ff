import { dirname } from 'node:path';
import { migrate } from './migrations/migrate.ts';
import { describeSqlite } from './schema/sqlite.ts';
import { typesOf } from './schema/types.ts';
import { sqliteEngine } from './sqlite/engine.ts';
import { IN_MEMORY } from './url.ts';

/** The `Database` interface of a strict app with this folder of migrations, from a scratch SQLite database. */
export async function databaseTypes(folder: string): Promise<string> {
  const engine = sqliteEngine(IN_MEMORY);
  try {
    await migrate(engine, { folder, root: dirname(folder) }, { info() {}, warn() {} });
    return typesOf(await describeSqlite(engine.run), { unions: true, views: true });
  } finally {
    await engine.close();
  }
}
