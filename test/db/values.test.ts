import fc from 'fast-check';
import { expect, test } from 'vitest';
import { constraintViolation, json, sql } from '../../lib/db/index.ts';
import { failureOf, onBothEngines } from './support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from './support/every-type.ts';

test('the tests run away from UTC', () => {
  expect(new Date('2026-01-01T00:00Z').getTimezoneOffset()).toBe(210);
});

onBothEngines(({ withSchema }) => {
  const roundTrip = async (db, values) => {
    const [{ id }] = await db.insertInto('things').values(values).returning('id').execute();
    return db.selectFrom('things').selectAll().where('id', '=', id).executeTakeFirstOrThrow();
  };

  test('every column type reads back as written, however it is read', async () => {
    const { db, rows } = await withSchema(EVERY_TYPE);
    const expected = [{ id: 1, ...THING }];
    expect(await db.insertInto('things').values(toInsert(THING)).returningAll().execute()).toEqual(expected);
    expect(await db.selectFrom('things').selectAll().execute()).toEqual(expected);
    expect(await rows('select * from (select * from things) as t')).toEqual(expected);
    expect(await rows('with t as (select * from things) select * from t')).toEqual(expected);
    expect(await rows('select * from things union all select * from things')).toEqual([
      ...expected,
      ...expected,
    ]);
    expect(await rows('select *, 1 + 1 as two from things')).toEqual([{ ...expected[0], two: 2 }]);
    expect(await db.transaction().execute((trx) => trx.selectFrom('things').selectAll().execute())).toEqual(
      expected,
    );
    const streamed = [];
    for await (const row of db.selectFrom('things').selectAll().stream()) streamed.push(row);
    expect(streamed).toEqual(expected);
  });

  test('null stays null, and empty values stay empty', async () => {
    const { db } = await withSchema(EVERY_TYPE);
    const nulls = Object.fromEntries(Object.keys(THING).map((name) => [name, null]));
    expect(await roundTrip(db, nulls)).toEqual({ id: 1, ...nulls });
    const empty = { words: '', small: 0, ratio: 0, price: '0.00', done: false, bytes: Buffer.alloc(0) };
    expect(await roundTrip(db, empty)).toMatchObject(empty);
  });

  test('any value survives', async () => {
    const { db } = await withSchema(EVERY_TYPE);
    const text = fc.string({ unit: 'binary' }).map((each) => each.replaceAll('\0', ''));
    const moment = fc.date({
      min: new Date('0001-01-01Z'),
      max: new Date('9999-12-31Z'),
      noInvalidDate: true,
    });
    const double = fc.double({ noNaN: true }).map((each) => each + 0);
    const thing = fc.record({
      words: fc.oneof(text, fc.constantFrom('007', '1e3', '5.0', ' 12 ', 'null', 'a\r\nb')),
      small: fc.integer(),
      large: fc.maxSafeInteger(),
      ratio: double,
      price: fc
        .bigInt(-(10n ** 15n) + 1n, 10n ** 15n - 1n)
        .map((cents) => String(cents).replace(/\d+/, (all) => all.padStart(3, '0').replace(/..$/, '.$&'))),
      done: fc.boolean(),
      day: moment.map((each) => each.toISOString().slice(0, 10)),
      moment,
      extra: fc.oneof(
        fc.jsonValue({ maxDepth: 2 }).map((each) => JSON.parse(JSON.stringify(each))),
        double.filter(Number.isFinite),
        text,
      ),
      bytes: fc.uint8Array().map((each) => Buffer.from(each)),
    });
    const survives = async (each) => {
      const { id: _, ...read } = await roundTrip(db, toInsert(each));
      expect(read).toEqual(each);
    };
    await fc.assert(fc.asyncProperty(thing, survives), { seed: 4, numRuns: 300 });
  });

  test.each([
    ['19.9', '19.90'],
    [20, '20.00'],
    ['1.005', '1.01'],
    ['-1.005', '-1.01'],
    ['-0.001', '0.00'],
  ])('the decimal %j reads as %j', async (price, expected) => {
    const { db } = await withSchema(EVERY_TYPE);
    expect((await roundTrip(db, { price })).price).toBe(expected);
  });

  test('an integer beyond 2^53 is an error that names the column, and can be read as text', async () => {
    const { rows } = await withSchema(`${EVERY_TYPE} insert into things (large) values (9007199254740993);`);
    await expect(rows('select large from things')).rejects.toThrow(/"large".*beyond 2\^53/);
    await expect(rows('select sum(large) as total from things')).rejects.toThrow(/"total".*beyond 2\^53/);
    expect(await rows('select cast(large as text) as t from things')).toEqual([{ t: '9007199254740993' }]);
  });

  test('a Date that changes after its query has started is bound as it was', async () => {
    const { db } = await withSchema(EVERY_TYPE);
    const eachDay = (run) => {
      const moment = new Date(0);
      return Promise.all(
        [1, 2, 3].map((day) => {
          moment.setUTCDate(day);
          return run(moment);
        }),
      );
    };
    await eachDay((moment) => db.insertInto('things').values({ moment }).execute());
    const count = (moment) => db.selectFrom('things').select('id').where('moment', '<=', moment).execute();
    expect((await eachDay(count)).map(({ length }) => length)).toEqual([1, 2, 3]);
  });

  test('true and a Date work as parameters', async () => {
    const { db } = await withSchema(EVERY_TYPE);
    await roundTrip(db, toInsert(THING));
    await roundTrip(db, { done: false, moment: new Date(0) });
    const ids = (column, value) => db.selectFrom('things').select('id').where(column, '=', value).execute();
    expect(await ids('done', true)).toEqual([{ id: 1 }]);
    expect(await ids('done', false)).toEqual([{ id: 2 }]);
    expect(await ids('moment', THING.moment)).toEqual([{ id: 1 }]);
    expect(await ids('price', '19.9')).toEqual([{ id: 1 }]);
  });

  test('a default time and a bound Date sort and compare together', async () => {
    const { db } = await withSchema(
      'create table events (name text, at timestamptz not null default current_timestamp)',
    );
    const before = Date.now();
    const [{ at }] = await db.insertInto('events').values({ name: 'now' }).returning('at').execute();
    expect(at.getTime()).toBeGreaterThan(before - 1001);
    expect(at.getTime()).toBeLessThanOrEqual(Date.now() + 1);
    const beside = (name, milliseconds) => ({ name, at: new Date(at.getTime() + milliseconds) });
    await db
      .insertInto('events')
      .values([beside('later', 1), beside('earlier', -1)])
      .execute();
    const names = async (query) => (await query.select('name').execute()).map(({ name }) => name);
    expect(await names(db.selectFrom('events').orderBy('at'))).toEqual(['earlier', 'now', 'later']);
    expect(await names(db.selectFrom('events').where('at', '=', at))).toEqual(['now']);
  });

  test('computed values are as the manual says', async () => {
    const { db, rows } = await withSchema(EVERY_TYPE);
    await roundTrip(db, toInsert({ ...THING, large: 3, price: '1.25' }));
    await roundTrip(db, { large: 4, price: '2.50' });
    const [row] = await rows(`select count(*) as count, sum(large) as sum, avg(large) as mean,
      sum(price) as total, max(price) as dearest, max(day) as day, max(moment) as moment, min(words) as words,
      count(*) > 1 as several, coalesce(max(moment), max(moment)) as other from things`);
    expect(row).toEqual({
      ...{ count: 2, sum: 7, mean: 3.5, total: 3.75, dearest: 2.5 },
      ...{ day: THING.day, moment: THING.moment, words: THING.words },
      several: true,
      other: THING.moment,
    });
  });

  test('a value that cannot be stored is refused, with the remedy', async () => {
    const { db, rows } = await withSchema(EVERY_TYPE);
    await expect(roundTrip(db, { extra: { a: 1 } })).rejects.toThrow('write json(value)');
    await expect(roundTrip(db, { extra: ['a'] })).rejects.toThrow();
    await expect(roundTrip(db, { extra: json(undefined) })).rejects.toThrow('JSON cannot hold');
    await expect(roundTrip(db, { ratio: Number.NaN })).rejects.toThrow('NaN');
    await expect(roundTrip(db, { moment: new Date('never') })).rejects.toThrow('must be valid');
    expect(await rows('select id from things')).toEqual([]);
  });

  test('a column may have any name', async () => {
    const { db } = await withSchema('');
    const names = ['__proto__', 'constructor', 'a"b', '"}); throw 1; //', '\u2028\\'];
    const columns = names.map((name, index) => sql`${sql.lit(index)} as ${sql.id(name)}`);
    const { rows } = await sql`select ${sql.join(columns)}`.execute(db);
    expect(Object.entries(rows[0])).toEqual(names.map((name, index) => [name, index]));
  });

  test('the builder means the same: defaults, offset, ilike, upserts and counts', async () => {
    const { db } = await withSchema(
      `create table tags (name text primary key, uses integer not null default 7)`,
    );
    await db
      .insertInto('tags')
      .values([{ name: 'A', uses: 1 }, { name: 'b' }])
      .execute();
    const tags = db.selectFrom('tags').selectAll().orderBy('name');
    expect(await tags.offset(1).execute()).toEqual([{ name: 'b', uses: 7 }]);
    expect(await tags.where('name', 'ilike', 'a').limit(5).execute()).toEqual([{ name: 'A', uses: 1 }]);
    const again = db
      .insertInto('tags')
      .values({ name: 'b' })
      .onConflict((on) => on.doNothing());
    expect((await again.executeTakeFirst()).numInsertedOrUpdatedRows).toBe(0n);
    expect((await db.updateTable('tags').set({ uses: 0 }).executeTakeFirst()).numUpdatedRows).toBe(2n);
    expect((await db.deleteFrom('tags').where('name', '=', 'b').executeTakeFirst()).numDeletedRows).toBe(1n);
  });

  test('constraintViolation names the kind and the columns', async () => {
    const { rows } = await withSchema(`
      create table users (id integer primary key autoincrement, email text, a text, "B" text, unique (a, "B"));
      create unique index users_email on users (lower(email));
      create table posts (user_id bigint not null references users (id));
      insert into users (email, a, "B") values ('ada@example.com', 'x', 'y');
      insert into posts values (1);`);
    const violation = async (text) => constraintViolation(await failureOf(rows(text)));
    const unique = (...columns) => ({ kind: 'unique', columns });
    expect(await violation(`insert into users (email) values ('ADA@example.com')`)).toEqual(unique('email'));
    expect(await violation(`insert into users (a, "B") values ('x', 'y')`)).toEqual(unique('a', 'B'));
    expect(await violation('insert into users (id) values (1)')).toEqual(unique('id'));
    expect(await violation('insert into posts values (9)')).toMatchObject({ kind: 'foreign-key' });
    expect(await violation('delete from users')).toMatchObject({ kind: 'foreign-key' });
    expect(await violation('insert into posts values (null)')).toBeUndefined();
  });

  test("an error's stack leads to the caller", async () => {
    const { db } = await withSchema(EVERY_TYPE);
    async function readsWrongly() {
      await db.selectFrom('nothing').selectAll().executeTakeFirstOrThrow();
    }
    async function writesWrongly() {
      await db.insertInto('nothing').values({ a: 1 }).executeTakeFirstOrThrow();
    }
    expect((await failureOf(readsWrongly())).stack).toContain('readsWrongly');
    expect((await failureOf(writesWrongly())).stack).toContain('writesWrongly');
  });
});
