import { describe, expect, test } from 'vitest';
import { copyToPostgres } from '../../../cli/db/copy.ts';
import { openSqlite } from '../../../lib/db/sqlite/native.ts';
import { project, useCluster } from '../../db/support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from '../../db/support/every-type.ts';
import { fillNotes, NOTES } from '../../db/support/notes.ts';
import { useWorkers } from '../../db/support/workers.ts';
import { hasPostgres } from '../../support/postgres.ts';

describe.skipIf(!hasPostgres)('db copy', () => {
  const cluster = useCluster();
  const startWorker = useWorkers();

  async function setUp(files) {
    const source = project('sqlite:data/app.db', files);
    await source.migrate();
    const url = await cluster.createDatabase();
    const copy = (progress = () => {}) => copyToPostgres(source.file, url, source, progress);
    return { source, url, target: project(url, files), copy };
  }

  test('every type arrives as it reads on SQLite, and ids go on from the last one given out', async () => {
    const { source, target, copy } = await setUp({ '1_things.sql': EVERY_TYPE, '2_notes.sql': NOTES });
    const odd = {
      ...THING,
      done: false,
      price: '1.005',
      ratio: Number.POSITIVE_INFINITY,
      extra: 1.5,
      words: '007',
    };
    await source.db
      .insertInto('things')
      .values([THING, odd, { ...THING, extra: 'text' }].map(toInsert))
      .execute();
    await source.rows('insert into things (moment) values (current_timestamp), (86400), (null), (null)');
    await source.rows('delete from things where id = 7');

    expect(await copy()).toEqual({ tables: 2, rows: 6, skipped: [], changed: false });
    const all = 'select * from things order by id';
    expect(await target.rows(all)).toEqual(await source.rows(all));
    expect(await target.rows("insert into things (words) values ('') returning id")).toEqual([{ id: 8 }]);
    expect(await target.rows("insert into notes (body) values ('') returning id")).toEqual([{ id: 1 }]);
    expect(await target.migrate()).toEqual([]);
  });

  test('references in any order, seeded rows, generated columns and triggers come through', async () => {
    const { source, target, copy } = await setUp({
      '1_tables.sql': `
        create table teams (id integer primary key autoincrement, name text,
          size integer generated always as (length(name)) stored, parent bigint references teams (id));
        create table members (team bigint not null references teams (id) on delete cascade, big bigint);
        create view names as select name from teams;
        insert into teams (name) values ('seeded');`,
      '2_extras.sqlite.sql': 'create virtual table search using fts5(name)',
      '2_extras.postgres.sql': `
        create function shout() returns trigger language plpgsql as $$ begin new.name := upper(new.name); return new; end $$;
        create trigger shout before insert on teams for each row execute function shout();`,
    });
    await source.rows("insert into teams (name) values ('second')");
    await source.rows("update teams set name = 'edited', parent = 2 where id = 1");
    await source.rows('insert into members values (2, 9007199254740993)');

    expect(await copy()).toMatchObject({ rows: 3, skipped: ['search'] });
    for (const query of [
      'select * from teams order by id',
      'select team, cast(big as text) as big from members',
    ]) {
      expect(await target.rows(query)).toEqual(await source.rows(query));
    }
    await expect(target.rows('insert into members values (9)')).rejects.toThrow('foreign key');
    expect(await target.rows("insert into teams (name) values ('a') returning name")).toEqual([
      { name: 'A' },
    ]);
  });

  test("an ordinary owner gets the runtime's tables, and not Litestream's", async () => {
    const { source, url, target } = await setUp({ '1_notes.sql': NOTES + fillNotes(2) });
    for (const statement of [
      'create table _litestream_seq (id integer primary key, seq integer)',
      'create table _litestream_lock (id integer)',
      'insert into _litestream_seq values (1, 7)',
      'create table simple_things (id integer primary key autoincrement, name text, bytes bytea)',
      'create unique index simple_things_name on simple_things (name) where name is not null',
      "insert into simple_things (name, bytes) values ('a', x'00ff')",
    ]) {
      await source.rows(statement);
    }
    await target.rows(`create role ada login; alter database ${url.split('/').at(-1)} owner to ada`);

    const copied = await copyToPostgres(source.file, url.replace('postgres@', 'ada@'), source, () => {});
    expect(copied).toMatchObject({ tables: 2, rows: 3 });
    expect(await target.tables()).toEqual(['notes', 'simple_migrations', 'simple_things']);
    expect(await target.rows('select * from simple_things')).toEqual(
      await source.rows('select * from simple_things'),
    );
    expect(await target.rows("insert into simple_things (name) values ('b') returning id")).toEqual([
      { id: 2 },
    ]);
    await expect(target.rows("insert into simple_things (name) values ('a')")).rejects.toThrow('unique');
  });

  test('the target may have been migrated, but may have no rows', async () => {
    const { target, copy } = await setUp({ '1_notes.sql': NOTES });
    await target.migrate();
    await target.rows("create table simple_job_schedules as select 'nightly' as name");
    await target.rows(fillNotes(1));
    await expect(copy()).rejects.toThrow('already has rows in notes');
    expect(await target.rows('delete from notes returning id')).toEqual([{ id: 1 }]);
    expect(await copy()).toMatchObject({ tables: 1 });
  });

  test.each([
    [
      'insert into things (small) values (1), (5000000000)',
      /things, column small of row 2: .*Make the column bigint/,
    ],
    ["insert into things (words) values ('a' || char(0))", /things, column words of row 1: .*NUL character/],
    ["insert into things (day) values ('soon')", /things, column day of row 1: .*Mend the data in SQLite/],
    ["insert into things (moment) values ('soon')", /things: .*"moment" holds a value that is not a time/],
    ['create table by_hand (a text)', /SQLite has by_hand.a, but the migrations do not make it/],
    ["delete from simple_migrations where name = '1_a'", /Run `npm run db migrate` first/],
  ])('after %s, it says what to mend and leaves the target empty', async (statement, message) => {
    const { source, target, copy } = await setUp({ '1_a.sql': EVERY_TYPE + NOTES + fillNotes(3) });
    await source.rows(statement);
    await expect(copy()).rejects.toThrow(message);
    expect(await target.tables()).toEqual([]);
  });

  test('it shows progress, and notices a write that it missed', async () => {
    const { source, copy } = await setUp({ '1_notes.sql': NOTES });
    await source.rows(fillNotes(12_000));
    const app = openSqlite(source.file);
    const seen = [];
    const result = await copy((...step) => {
      seen.push(step.join(' '));
      app.exec(fillNotes(1));
    }).finally(() => app.close());
    expect(seen).toEqual(['notes 5000 12000', 'notes 10000 12000', 'notes 12000 12000']);
    expect(result).toMatchObject({ rows: 12_000, changed: true });
  });

  test('it copies 100 MB with a heap of 40', async () => {
    const { source, url, target } = await setUp({ '1_notes.sql': NOTES });
    await source.rows(fillNotes(25_000, 4000));
    await (await startWorker('copy', source.config, url, { execArgv: ['--max-old-space-size=40'] })).go();
    const totals = 'select count(*) as count, sum(length(body)) as size from notes';
    expect(await target.rows(totals)).toEqual(await source.rows(totals));
  });
});
