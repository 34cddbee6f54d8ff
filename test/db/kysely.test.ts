// What lib/db assumes of the parts of Kysely that its manual does not describe: executors and compilers.
import { CamelCasePlugin, DefaultQueryExecutor } from 'kysely';
import { expect, test } from 'vitest';
import { Executor } from '../../lib/db/executor.ts';
import { databaseEngine, sql } from '../../lib/db/index.ts';
import { onBothEngines } from './support/engines.ts';

const SCHEMA = "create table people (first_name text); insert into people values ('Ada'), ('Bo');";

test('every method that derives an executor gives one of ours', () => {
  const deriving = (Class) =>
    Object.getOwnPropertyNames(Class.prototype).filter((name) => name.startsWith('with'));
  expect(deriving(Executor).sort()).toEqual(deriving(DefaultQueryExecutor).sort());
});

onBothEngines(({ engine, withSchema }) => {
  test('a stream with a plugin lets other queries of its transaction run', async () => {
    const { db } = await withSchema(SCHEMA);
    const plugin = new CamelCasePlugin();
    const schema = engine === 'sqlite' ? 'main' : 'public';
    const walk = async (on) => {
      const seen = [];
      for await (const row of on.selectFrom('people').select('firstName').stream(1)) {
        seen.push(row, ...(await sql`select 1 as the_one`.execute(on)).rows);
      }
      expect(seen).toEqual([{ firstName: 'Ada' }, { theOne: 1 }, { firstName: 'Bo' }, { theOne: 1 }]);
    };
    await walk(db.withPlugin(plugin));
    await db.withPlugin(plugin).transaction().execute(walk);
    await db.withPlugin(plugin).connection().execute(walk);
    await db.transaction().execute((trx) => walk(trx.withPlugin(plugin)));
    await db.transaction().execute((trx) => walk(trx.withoutPlugins().withSchema(schema).withPlugin(plugin)));
    const controlled = await db.startTransaction().execute();
    await walk(controlled.withPlugin(plugin));
    await controlled.commit().execute();
  });

  test('a query with a plugin stays inside its transaction', async () => {
    const { db, rows } = await withSchema(SCHEMA);
    const failing = db.transaction().execute(async (trx) => {
      await trx.withPlugin(new CamelCasePlugin()).withoutPlugins().deleteFrom('people').execute();
      throw new Error('undo');
    });
    await expect(failing).rejects.toThrow('undo');
    expect(await rows('select * from people')).toHaveLength(2);
  });

  test('databaseEngine names the engine of a database and of a transaction', async () => {
    const { db } = await withSchema(SCHEMA);
    expect(databaseEngine(db)).toBe(engine);
    expect(await db.transaction().execute(async (trx) => databaseEngine(trx))).toBe(engine);
    expect(() => databaseEngine({ introspection: {} })).toThrow('takes c.db');
  });
});
