import fc from 'fast-check';
import { CamelCasePlugin } from 'kysely';
import { expect, test } from 'vitest';
import { json, prepare, sql } from '../../lib/db/index.ts';
import { onBothEngines } from './support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from './support/every-type.ts';

const SCHEMA = `${EVERY_TYPE} insert into things (words, small) values ('a', 0), ('b', 1), ('c', 2);`;
const words = (db) => db.selectFrom('things').select('words').orderBy('id');
const found = async (rows) => (await rows).map((row) => row.words).join('');

onBothEngines(({ withSchema }) => {
  test('it runs on the database and on its transactions', async () => {
    const { db } = await withSchema(SCHEMA);
    const from = prepare((on, { id, count }) => words(on).where('id', '>=', id).limit(count));
    expect(await found(from(db, { id: 1, count: 2 }))).toBe('ab');
    expect(await found(from(db, { id: 2, count: 5 }))).toBe('bc');
    await db.transaction().execute(async (trx) => {
      await trx.insertInto('things').values({ words: 'd' }).execute();
      expect(await found(from(trx, { id: 3, count: 5 }))).toBe('cd');
    });
  });

  test('every type can be bound, and writes give what the builder gives', async () => {
    const { db } = await withSchema(EVERY_TYPE);
    const insert = prepare((on, { moment, done, bytes, extra }) =>
      on
        .insertInto('things')
        .values({ moment, done, bytes, extra: json(extra) })
        .returningAll(),
    );
    const { moment, done, bytes, extra } = THING;
    expect(await insert(db, THING)).toMatchObject([{ moment, done, bytes, extra }]);
    const whole = prepare((on, values) => on.insertInto('things').values(values));
    expect(await whole(db, toInsert(THING))).toMatchObject([{ numInsertedOrUpdatedRows: 1n }]);
    const update = prepare((on, { small }) => on.updateTable('things').set({ small }));
    expect(await update(db, { small: 1 })).toMatchObject([{ numUpdatedRows: 2n }]);
    const plain = prepare((_, { id }) => sql`select small from things where id = ${id}`);
    expect(await plain(db, { id: 2 })).toEqual([{ small: 1 }]);
    expect(await prepare((on) => on.deleteFrom('things'))(db)).toMatchObject([{ numDeletedRows: 2n }]);
  });

  test('a query whose shape depends on its values gives what the builder would', async () => {
    const { db } = await withSchema(SCHEMA);
    const cases = [
      [(on, { x }) => words(on).where('small', '=', x), [1, 0, null]],
      [(on, { x }) => words(on).where('id', 'in', x), [[1], [2, 3]]],
      [(on, { x }) => words(on).where('words', 'like', `${x}%`), ['a', 'b']],
      [
        (on, { x }) =>
          words(on)
            .limit(5)
            .offset(x - 1),
        [1, 2],
      ],
      [(on, { x }) => words(on).limit(x ?? 2), [1, undefined]],
      [(on, { x }) => words(on).$if(x, (query) => query.where('id', '=', 1)), [true, false]],
      [(on, { x }) => (x === 'all' ? words(on) : words(on).where('words', '=', x)), ['a', 'all']],
      [(on, { x }) => (['b'].includes(x) ? words(on) : words(on).where('words', '=', x)), ['a', 'b']],
      [(on, { x }) => words(on).clearOrderBy().orderBy('id', x), ['asc', 'desc']],
      [(on, { x }) => words(on).where('id', '=', x.id), [{ id: 1 }, { id: 2 }]],
    ];
    for (const [build, values] of cases) {
      const prepared = prepare(build);
      for (const x of values) {
        expect(await prepared(db, { x }), `${build} with ${x}`).toEqual(await build(db, { x }).execute());
      }
    }
  });

  test('any function, called with any values, gives what the builder gives', async () => {
    const { db } = await withSchema(SCHEMA);
    const limits = new Map([
      ['a', 1],
      ['c', 2],
    ]);
    const settings = { from: 0 };
    const isFirst = (word) => word === 'a';
    const steps = [
      (query, { word }) => query.limit(limits.get(word) ?? 100),
      (query, { word }) => (isFirst(word) ? query : query.where('words', '!=', word)),
      (query, { n }) => query.where('small', '>=', n),
      (query, { n }) => query.where('id', '<=', Math.max(n, 2)),
      (query, { n, word }) => query.where('words', '>=', n ? word : 'b'),
      (query, { ids }) => query.where('id', 'in', ids),
      (query) => query.where('small', '>=', settings.from),
    ];
    const values = fc.record({
      word: fc.constantFrom('a', 'b', 'c'),
      n: fc.nat(2),
      ids: fc.subarray([1, 2, 3], { minLength: 1 }),
      from: fc.nat(1),
    });
    const agrees = async (chosen, calls) => {
      const build = (on, given) => chosen.reduce((query, step) => step(query, given), words(on));
      const prepared = prepare(build);
      for (const given of calls) {
        settings.from = given.from;
        expect(await prepared(db, given)).toEqual(await build(db, given).execute());
      }
    };
    await fc.assert(fc.asyncProperty(fc.subarray(steps), fc.array(values, { maxLength: 4 }), agrees), {
      seed: 12,
    });
  });

  test('the time is not frozen', async () => {
    const { db } = await withSchema(SCHEMA);
    const clock = prepare(() => sql`select cast(${Date.now()} as bigint) as now`);
    const now = async () => (await clock(db))[0].now;
    await expect.poll(now, { timeout: 30_000 }).toBeGreaterThan(await now());
  });

  test("a database's plugins apply", async () => {
    const { db } = await withSchema(SCHEMA);
    const first = prepare((on) => on.selectFrom('things').select('words as first_word').where('id', '=', 1));
    expect(await first(db)).toEqual([{ first_word: 'a' }]);
    expect(await first(db.withPlugin(new CamelCasePlugin()))).toEqual([{ firstWord: 'a' }]);
  });
});
