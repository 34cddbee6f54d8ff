import { chmodSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isUnavailable } from '../../lib/db/errors.ts';
import { sql } from '../../lib/db/index.ts';
import { Connection, MAX_STATEMENTS } from '../../lib/db/sqlite/connection.ts';
import { openSqlite } from '../../lib/db/sqlite/native.ts';
import { readDecimal, readTimestamp } from '../../lib/db/sqlite/values.ts';
import { failureOf, project, temporaryFolder } from './support/engines.ts';

async function notes() {
  const app = project('sqlite:data/app.db', {
    '1_notes.sql': 'create table notes (id integer primary key autoincrement, body text)',
  });
  await app.migrate();
  return { ...app, add: (body, on = app.db) => on.insertInto('notes').values({ body }).execute() };
}

function outsider(file) {
  const database = openSqlite(file);
  onTestFinished(() => database.close());
  return database;
}

/** Root may write anywhere, so root does the work as someone else. */
async function asOrdinaryUser(work) {
  if (process.getuid?.() !== 0) return work();
  process.seteuid('nobody');
  return work().finally(() => process.seteuid(0));
}

test('nothing is made until the first query', async () => {
  const { root, close } = project('sqlite:data/app.db');
  await close();
  expect(existsSync(join(root, 'data'))).toBe(false);
});

// better-sqlite3 is compiled to drop to `synchronous = normal` in WAL mode unless it is told otherwise.
test('every connection has WAL, synchronous=FULL and foreign keys, on a new file and an old one', async () => {
  const app = await notes();
  const settings = sql`select * from pragma_journal_mode, pragma_synchronous, pragma_foreign_keys`;
  const expected = { rows: [{ journal_mode: 'wal', synchronous: 2, foreign_keys: 1 }] };
  for (const { db } of [app, app.open()]) {
    expect(await settings.execute(db)).toEqual(expected);
    expect(await db.transaction().execute((trx) => settings.execute(trx))).toEqual(expected);
  }
});

test('a transaction holds the write lock from its start', async () => {
  const { db, file } = await notes();
  const other = outsider(file);
  other.exec('pragma busy_timeout = 0');
  await db.transaction().execute(async () => expect(() => other.exec('delete from notes')).toThrow('locked'));
});

test('writes made together share one commit, and each is answered only once it is stored', async () => {
  const { add, file } = await notes();
  const other = outsider(file);
  other.exec('pragma wal_checkpoint(truncate)');
  const stored = other.prepare('select body from notes where id = ?').pluck();
  const write = async (_, index) => expect(stored.get((await add(`${index}`))[0].insertId)).toBe(`${index}`);
  await Promise.all(Array.from({ length: 100 }, write));
  // Each commit adds at least one page to the log.
  expect(other.prepare('pragma wal_checkpoint').get().log).toBeLessThan(10);
});

test('`on conflict rollback` among writes made together undoes no other', async () => {
  const { add, rows } = await notes();
  await add('a');
  const undoing = () => failureOf(rows("insert or rollback into notes values (1, 'again')"));
  await Promise.all([add('b'), undoing(), add('c')]);
  expect(await rows('select body from notes')).toEqual([{ body: 'a' }, { body: 'b' }, { body: 'c' }]);
});

test("a test's fake timers do not hold a write back", async () => {
  const { add } = await notes();
  vi.useFakeTimers();
  expect(await add('a').finally(() => vi.useRealTimers())).toMatchObject([{ insertId: 1n }]);
});

test("another process's lock is waited out while reads go on, or reported", async () => {
  const { add, rows, file } = await notes();
  const other = outsider(file);
  other.exec('begin immediate');
  const error = await failureOf(add('lost'));
  expect(error.message).toMatch(/waited 5 s for another process, which has .*app.db locked/);
  expect(isUnavailable(error)).toBe(true);
  const waiting = Promise.all([add('a'), add('b')]);
  await new Promise(setImmediate);
  expect(await rows('select body from notes')).toEqual([]);
  other.exec('commit');
  await waiting;
  expect(await rows('select body from notes')).toEqual([{ body: 'a' }, { body: 'b' }]);
});

test('the cache of statements has a bound', () => {
  const connection = new Connection(join(temporaryFolder(), 'app.db'), false);
  onTestFinished(() => connection.close());
  connection.run(`select '${'x'.repeat(20_000)}'`);
  expect(connection.cachedStatements).toBe(0);
  for (let n = 0; n < MAX_STATEMENTS * 3; n++)
    expect(connection.run(`select ${n} as n`).rows).toEqual([{ n }]);
  expect(connection.cachedStatements).toBe(MAX_STATEMENTS);
});

test('the memory of statements that have left the cache is given back', async () => {
  const { rows, db } = await notes();
  const run = async (count) => {
    for (let n = 0; n < count; n++) await rows(`select ${n} in (${'1, '.repeat(1000)}1)`);
  };
  // A count that starts again with each connection.
  const changes = async () => (await rows('select total_changes() as n'))[0].n;
  await rows("insert into notes (body) values ('')");
  expect(await changes()).toBe(1);
  await run(300);
  expect(await changes()).toBe(0);

  await sql`create temp table kept (a text)`.execute(db);
  await run(300);
  expect(await rows('select * from kept')).toEqual([]);
});

test('`*` gives the same rows when it is run again', async () => {
  const { rows, add } = await notes();
  await Promise.all([add('a'), add('b')]);
  for (const query of [
    'select * from notes order by 1 desc',
    'select "a".* from notes as a join notes as b on b.id = a.id + 1',
    'select * from notes as a join notes as b on b.id = a.id + 1',
    'select * from (select count(*), 1 as a, 2 as a from notes)',
    "select * from notes union select 9, 'z'",
  ]) {
    const first = await rows(query);
    expect(first).not.toEqual([]);
    expect(await rows(query)).toEqual(first);
  }
});

test('a failure that ends a transaction lets nothing of it through, even if it is caught', async () => {
  const { db, add, rows } = await notes();
  const transaction = db.transaction().execute(async (trx) => {
    await sql`pragma max_page_count = 20`.execute(trx);
    await add('before', trx);
    expect((await failureOf(add('x'.repeat(1e6), trx))).message).toContain('the disk is full');
    await add('after', trx);
  });
  await expect(transaction).rejects.toThrow('aborted');
  expect(await rows('select body from notes')).toEqual([]);
});

test('a read-only folder gives a clear error, and the database recovers once it is mended', async () => {
  const app = await notes();
  await app.add('kept');
  await app.close();
  const { db, rows } = app.open();
  const folder = dirname(app.file);
  chmodSync(app.root, 0o755);
  for (const [folderMode, fileMode] of [
    [0o555, 0o666],
    [0o555, 0o444],
    [0o777, 0o444],
  ]) {
    chmodSync(folder, folderMode);
    chmodSync(app.file, fileMode);
    const error = await asOrdinaryUser(() => failureOf(app.add('refused', db)));
    expect(error.message).toMatch(/Cannot write .*app.db.*read-only/);
    expect(isUnavailable(error)).toBe(true);
  }
  for (const name of readdirSync(folder)) chmodSync(join(folder, name), 0o666);
  await asOrdinaryUser(() => app.add('added', db));
  expect(await rows('select body from notes')).toEqual([{ body: 'kept' }, { body: 'added' }]);
});

test.each([
  ['a folder', 'sqlite:migrations', /Cannot write .*migrations.*It must be a file/],
  ['a path through a file', 'sqlite:notes.txt/app.db', /Cannot write .*app.db.*It must be a file/],
  ['another kind of file', 'sqlite:notes.txt', /notes.txt is damaged, or is not a SQLite database/],
])('%s as the database is named, and left alone', async (_, url, message) => {
  const { root, migrate } = project(url);
  writeFileSync(join(root, 'notes.txt'), 'My notes. '.repeat(100));
  await expect(migrate()).rejects.toThrow(message);
  expect(readFileSync(join(root, 'notes.txt'), 'utf8')).toBe('My notes. '.repeat(100));
});

test.each([
  ['2024-02-29 23:59:59', '2024-02-29T23:59:59Z'],
  ['2026-01-02T03:04:05.678Z', '2026-01-02T03:04:05.678Z'],
  ['2026-01-02T03:04:05.67Z', '2026-01-02T03:04:05.670Z'],
  ['2026-01-02 03:04:05+02', '2026-01-02T01:04:05Z'],
  ['2026-01-02 03:04+02', '2026-01-02T01:04Z'],
  ['2026-01-02 03:04:05.678901-03:30', '2026-01-02T06:34:05.678Z'],
  ['2026-01-02', '2026-01-02T00:00Z'],
  [86_400, '1970-01-02T00:00Z'],
])('a time that another program stored as %j is read', (stored, expected) => {
  expect(readTimestamp(stored, 'at')).toEqual(new Date(expected));
});

test.each([
  '01/02/2026 03:04:05',
  '2026-13-45 99:99:99',
  '2026-02-29 00:00:00',
  '2026-02-30 00:00:00',
  '2026-11-31 00:00:00',
  '2026-04-31T00:00:00Z',
  '2026-00-10 00:00:00',
  '2026-01-02 03:60:00',
  '2026-01-02 25:00:00.000',
  '2026-01-02 03:04:05.abc',
  'abcd-ef-gh ij:kl:mn',
  '2026-02-30',
  '',
])('the stored value %j is no time, and the error names its column', (stored) => {
  expect(() => readTimestamp(stored, 'at')).toThrow('"at" holds a value that is not a time');
});

test.each([
  ['jsonb', "jsonb('123')", 'not JSON text'],
  ['jsonb', "'{a: 1'", 'not JSON text'],
  ['boolean', "'maybe'", 'not a boolean'],
  ['numeric(15, 2)', "'1,50'", 'not a number'],
  ['numeric', '9007199254740993', 'beyond 2^53'],
  ['numeric(15, 2)', '1e999', 'beyond 2^53'],
])('a %s column that holds %s is an error', async (type, value, message) => {
  const { rows } = project('sqlite::memory:');
  await rows(`create table odd (a ${type})`);
  await rows(`insert into odd values (${value})`);
  await expect(rows('select a from odd')).rejects.toThrow(message);
});

test('a decimal that fits its scale is written as toFixed writes it', () => {
  const agrees = (units, scale) => {
    const value = Number(units) / 10 ** scale;
    expect(readDecimal(value, 'price', scale)).toBe(value.toFixed(scale));
  };
  const units = fc.oneof(fc.bigInt(-200n, 200n), fc.bigInt(1n - 10n ** 15n, 10n ** 15n - 1n));
  fc.assert(fc.property(units, fc.nat(6), agrees), { seed: 19, numRuns: 3000 });
});
