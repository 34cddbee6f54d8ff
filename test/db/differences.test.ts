import { expect, test } from 'vitest';
import { sql } from '../../lib/db/index.ts';
import { onBothEngines } from './support/engines.ts';

const SCHEMA = "create table tags (name text, uses integer); insert into tags (name) values ('A'), (null);";
const succeeds = (promise) => promise.then(Boolean, () => false);

onBothEngines(({ engine, withSchema }) => {
  test('the engines differ as the manual says', async () => {
    const { db, rows, write, migrate } = await withSchema(SCHEMA);
    const onSqlite = engine === 'sqlite';
    expect(await rows("select name from tags where name like 'a'")).toHaveLength(onSqlite ? 1 : 0);
    expect(await rows('select name from tags order by name limit 1')).toEqual([
      { name: onSqlite ? null : 'A' },
    ]);
    expect(await succeeds(rows('insert into tags (uses) values (5000000000)'))).toBe(onSqlite);
    const goesOn = async (trx) => {
      await succeeds(sql`select nothing`.execute(trx));
      return sql`select 1`.execute(trx);
    };
    expect(await succeeds(db.transaction().execute(goesOn))).toBe(onSqlite);
    write('2_time.sql', 'alter table tags add column at timestamptz default current_timestamp');
    expect(await succeeds(migrate())).toBe(!onSqlite);
  });

  test('computed values differ as the manual says, and its remedies agree', async () => {
    const { rows } = await withSchema(`create table items (price numeric(15, 2), meta jsonb);
      insert into items values (5, '{"n": 5, "b": true}');`);
    const [row] = await rows("select meta ->> 'n' as n, meta ->> 'b' as b, price / 2 as half from items");
    expect(row).toEqual(engine === 'sqlite' ? { n: 5, b: 1, half: 2 } : { n: '5', b: 'true', half: 2.5 });
    expect(await rows("select meta -> 'n' as n, meta -> 'b' as b, price / 2.0 as half from items")).toEqual([
      { n: 5, b: true, half: 2.5 },
    ]);
    expect(
      await rows('select price - 4.7 >= 0.3 as plain, round(price - 4.7, 2) >= 0.3 as rounded from items'),
    ).toEqual([{ plain: engine === 'postgres', rounded: true }]);
    expect(await rows("select date('2026-01-01') + 7 as due")).toEqual([
      { due: engine === 'sqlite' ? 2033 : '2026-01-08' },
    ]);
  });
});
