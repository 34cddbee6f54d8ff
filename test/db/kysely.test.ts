// What lib/db assumes of the parts of Kysely that its manual does not describe: executors and compilers.
import fc from 'fast-check';
import {
  CamelCasePlugin,
  createQueryId,
  DefaultQueryExecutor,
  PostgresQueryCompiler,
  SqliteQueryCompiler,
} from 'kysely';
import { expect, test } from 'vitest';
import { Executor } from '../../lib/db/executor.ts';
import { databaseEngine, sql } from '../../lib/db/index.ts';
import { afterCommit, engineOf, requestIdOf, withRequestId } from '../../lib/db/kysely.ts';
import { Compiler as PostgresCompiler } from '../../lib/db/postgres/compiler.ts';
import { Compiler as SqliteCompiler } from '../../lib/db/sqlite/compiler.ts';
import { onBothEngines, project } from './support/engines.ts';

const SCHEMA = "create table people (first_name text); insert into people values ('Ada'), ('Bo');";

test('every method that derives an executor gives one of ours', () => {
  const deriving = (Class) =>
    Object.getOwnPropertyNames(Class.prototype).filter((name) => name.startsWith('with'));
  expect(deriving(Executor).sort()).toEqual(deriving(DefaultQueryExecutor).sort());
});

test.each([
  ['the executor', Executor],
  ["SQLite's compiler", SqliteCompiler],
  ["PostgreSQL's compiler", PostgresCompiler],
])('every method of %s still overrides one of Kysely', (_, { prototype }) => {
  const names = Object.getOwnPropertyNames(prototype);
  expect(names.length).toBeGreaterThan(1);
  expect(names.filter((name) => !(name in Object.getPrototypeOf(prototype)))).toEqual([]);
});

test.each([
  ['SQLite', new SqliteCompiler(() => []), new SqliteQueryCompiler()],
  ['PostgreSQL', new PostgresCompiler(), new PostgresQueryCompiler()],
])("for %s, our compiler writes what Kysely's does, whatever it wrote before", (_, ours, theirs) => {
  const { db } = project('sqlite::memory:');
  const name = fc.oneof(
    fc.constantFrom('a', 'b', 'a"b', '*', ', ', 'select', 'n'.repeat(1500)),
    fc.stringMatching(/^[a-z]{1,4}$/),
  );
  const steps = [
    (query, a) => query.select(a),
    (query, a, b) => query.select([`${a}.${b}`, `${b} as ${a}`, `main.${a}.${b}`]),
    (query, a) => query.selectAll(a),
    (query) => query.selectAll(),
    (query, a, b) => query.where(a, '=', b),
    (query, a, b) => query.where(a, 'in', [a, b]),
    (query, a) => query.where(sql`${sql.id(a)}`),
    (query, a) => query.where(sql`${sql.raw(a)}`),
    (query, a, b) => query.leftJoin(a, `${a}.${b}`, b),
    (query, a, b) => query.select(db.selectFrom(a).select(b).as(b)).groupBy([a, b]),
    (query, a) => query.orderBy(sql.id(a), 'desc'),
  ];
  const agree = (chosen) => {
    const built = chosen.reduce((query, [step, a, b]) => step(query, a, b), db.selectFrom('t'));
    const [given, expected] = [ours, theirs].map((each) =>
      each.compileQuery(built.toOperationNode(), createQueryId()),
    );
    expect([given.sql, given.parameters]).toEqual([expected.sql, expected.parameters]);
  };
  fc.assert(fc.property(fc.array(fc.tuple(fc.constantFrom(...steps), name, name)), agree), {
    seed: 19,
    numRuns: 1000,
  });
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

  test('CamelCasePlugin renames the keys of rows, as the manual warns', async () => {
    const { db } = await withSchema(SCHEMA);
    const first = (on, column) => on.selectFrom('people').select(column).executeTakeFirst();
    expect(await first(db.withPlugin(new CamelCasePlugin()), 'first_name')).toEqual({ firstName: 'Ada' });
    expect(await first(db, 'first_name as firstName')).toEqual({ firstName: 'Ada' });
  });

  test("a request's id and the engine reach every kind of transaction", async () => {
    const { db } = await withSchema(SCHEMA);
    const marked = withRequestId(db, 'r1').withPlugin(new CamelCasePlugin());
    const facts = (on) => [requestIdOf(on), engineOf(on) === engineOf(db)];
    expect(facts(db)).toEqual([undefined, true]);
    expect(await marked.transaction().execute(async (trx) => facts(trx))).toEqual(['r1', true]);
    const controlled = await marked.startTransaction().execute();
    expect(facts(controlled)).toEqual(['r1', true]);
    await controlled.rollback().execute();
  });

  test('afterCommit waits for the commit, and is dropped by a rollback', async () => {
    const { db, rows } = await withSchema(SCHEMA);
    const counts = [];
    const count = async () => counts.push((await rows('select * from people')).length);
    const add = async (trx) => {
      await afterCommit(trx, count);
      await trx.insertInto('people').values({ first_name: 'Cy' }).execute();
    };
    await afterCommit(db, count);
    await db.connection().execute(async (one) => {
      const undone = one
        .transaction()
        .execute((trx) => add(trx).then(() => Promise.reject(new Error('undo'))));
      await expect(undone).rejects.toThrow('undo');
      await one.transaction().execute(async () => {});
    });
    await db.transaction().execute(add);
    const controlled = await db.startTransaction().execute();
    await add(controlled);
    await controlled.commit().execute();
    expect(counts).toEqual([2, 3, 4]);
  });

  test('databaseEngine names the engine of a database and of a transaction', async () => {
    const { db } = await withSchema(SCHEMA);
    expect(databaseEngine(db)).toBe(engine);
    expect(await db.transaction().execute(async (trx) => databaseEngine(trx))).toBe(engine);
    expect(() => databaseEngine({ introspection: {} })).toThrow('takes c.db');
  });
});
