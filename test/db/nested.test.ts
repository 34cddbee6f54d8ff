import { CamelCasePlugin } from 'kysely';
import { expect, test } from 'vitest';
import { jsonArrayFrom, jsonObjectFrom, sql } from '../../lib/db/index.ts';
import { onBothEngines } from './support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from './support/every-type.ts';

const SCHEMA = `${EVERY_TYPE}
  create table owners (id integer primary key autoincrement, first_name text);
  insert into owners (first_name) values ('Ada'), ('Bo');
  create view totals as select sum(price) as total, max(moment) as latest from things;`;

onBothEngines(({ withSchema }) => {
  const filled = async () => {
    const made = await withSchema(SCHEMA);
    await made.db.insertInto('things').values(toInsert(THING)).execute();
    return made.db;
  };
  const thingsOf = (eb) => eb.selectFrom('things').selectAll().whereRef('things.id', '=', 'owners.id');
  const thing = { id: 1, ...THING };

  test('nested rows have the types of their columns, however the query is run', async () => {
    const db = await filled();
    const query = (on) =>
      on
        .selectFrom('owners')
        .select((eb) => [jsonArrayFrom(thingsOf(eb)).as('all'), jsonObjectFrom(thingsOf(eb)).as('one')])
        .orderBy('id');
    const expected = [
      { all: [thing], one: thing },
      { all: [], one: null },
    ];
    expect(await query(db).execute()).toEqual(expected);
    expect(await db.transaction().execute((trx) => query(trx).execute())).toEqual(expected);
    expect(await db.selectFrom(query(db).as('q')).selectAll().execute()).toEqual(expected);
    expect(await db.with('q', query).selectFrom('q').select(['all', 'one']).execute()).toEqual(expected);
    const streamed = [];
    for await (const row of query(db).stream(1)) streamed.push(row);
    expect(streamed).toEqual(expected);
    const update = db.updateTable('owners').set({ first_name: 'A' }).where('id', '=', 1);
    expect(await update.returning((eb) => jsonObjectFrom(thingsOf(eb)).as('one')).execute()).toEqual([
      { one: thing },
    ]);
  });

  test('they nest, in the order and with the limit of their query', async () => {
    const db = await filled();
    const owners = db
      .selectFrom('owners')
      .select((eb) => ['first_name as name', jsonArrayFrom(thingsOf(eb)).as('things')])
      .orderBy('id', 'desc');
    const both = [jsonArrayFrom(owners).as('all'), jsonObjectFrom(owners.limit(1)).as('last')];
    const bo = { name: 'Bo', things: [] };
    expect(await db.selectNoFrom(both).execute()).toEqual([
      { all: [bo, { name: 'Ada', things: [thing] }], last: bo },
    ]);
  });

  test('a computed value reads as it does in a query of its own', async () => {
    const db = await filled();
    const sums = db
      .selectFrom('things')
      .select(({ fn }) => [fn.sum('price').as('total'), fn.max('moment').as('latest')]);
    const on = db.with('sums', () => sums);
    const expected = { total: 19.9, latest: THING.moment };
    for (const query of [
      sums,
      db.selectFrom('totals').selectAll(),
      db.selectFrom('totals as t').select(['t.total', 'latest']),
      db.selectFrom(sums.as('s')).selectAll('s'),
      db.selectFrom('sums').selectAll(),
    ]) {
      expect(await on.selectNoFrom(jsonObjectFrom(query).as('row')).execute()).toEqual([{ row: expected }]);
    }
    const stored = db
      .selectFrom('things')
      .select((eb) => [
        eb.selectFrom('things').select('price').as('a'),
        eb.cast('small', 'numeric(15, 1)').as('b'),
      ]);
    expect(await db.selectNoFrom(jsonArrayFrom(stored).as('rows')).execute()).toEqual([
      { rows: await stored.execute() },
    ]);
  });

  test('what cannot be right is an error', async () => {
    const db = await filled();
    const read = (value) => db.selectNoFrom(value.as('value')).execute();
    await expect(read(jsonObjectFrom(db.selectFrom('owners').select('id')))).rejects.toThrow('Add limit(1)');
    await sql`update things set large = 9007199254740993`.execute(db);
    await expect(read(jsonArrayFrom(db.selectFrom('things').select('large')))).rejects.toThrow('beyond 2^53');
    expect(() => jsonArrayFrom(sql`(select 1)`)).toThrow('selectFrom()');
  });

  test('stored text that looks like nested rows stays text', async () => {
    const db = await filled();
    const words = '["simple.rows", true, [], ["a"], null, []]';
    await db.updateTable('things').set({ words }).execute();
    const query = db.selectFrom('things').select(sql`words || ''`.as('words'));
    expect(await query.select(jsonObjectFrom(query).as('row')).execute()).toEqual([
      { words, row: { words } },
    ]);
  });

  test('a plugin sees the nested query and its rows', async () => {
    const db = (await filled()).withPlugin(new CamelCasePlugin());
    const first = (eb) =>
      jsonObjectFrom(eb.selectFrom('owners').select('firstName').where('id', '=', 1)).as('theOwner');
    expect(await db.selectNoFrom(first).execute()).toEqual([{ theOwner: { firstName: 'Ada' } }]);
  });
});
