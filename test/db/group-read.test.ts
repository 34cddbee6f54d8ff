// Selects that are started together on SQLite share a read transaction.
import { expect, onTestFinished, test, vi } from 'vitest';
import { openSqlite } from '../../lib/db/sqlite/native.ts';
import { failureOf, project } from './support/engines.ts';

async function start() {
  const app = project('sqlite:data/app.db', { '1_tags.sql': 'create table tags (name text);' });
  await app.migrate();
  const other = openSqlite(app.file, { timeout: 0 });
  onTestFinished(() => void other.close());
  const count = async () => (await app.db.selectFrom('tags').selectAll().execute()).length;
  return { ...app, other, count };
}

test('each sees every commit made before it was started, and they leave no lock behind', async () => {
  const { other, count } = await start();
  const reads = [1, 2, 3, 4].map(() => {
    other.exec("insert into tags values ('a')");
    return count();
  });
  for (const [index, seen] of (await Promise.all(reads)).entries()) expect(seen).toBeGreaterThan(index);
  expect(other.prepare('pragma wal_checkpoint(truncate)').get()).toMatchObject({ busy: 0 });
});

test('one that fails, fails alone', async () => {
  const { rows, count } = await start();
  const results = await Promise.all([count(), count(), failureOf(rows('select missing')), count(), count()]);
  expect(results).toEqual([0, 0, expect.objectContaining({ message: 'no such column: missing' }), 0, 0]);
});

test('they do not see a commit that was asked for after them', async () => {
  const { db, count } = await start();
  const add = (trx) => trx.insertInto('tags').values({ name: 'a' }).execute();
  expect((await Promise.all([count(), count(), db.transaction().execute(add)])).slice(0, 2)).toEqual([0, 0]);
  expect((await Promise.all([count(), add(db)]))[0]).toBe(1);
});

test("large results all arrive, and a test's fake timers hold none back", async () => {
  const { rows, count } = await start();
  await rows(
    'with recursive n (i) as (select 1 union all select i + 1 from n where i < 900) insert into tags select i from n',
  );
  vi.useFakeTimers({ toFake: ['setImmediate', 'setTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  expect(await Promise.all(Array.from({ length: 10 }, count))).toEqual(Array(10).fill(900));
});

test('they run before a statement, or a close, that comes after them', async () => {
  const { rows, count, close } = await start();
  expect(await Promise.all([count(), count(), count(), rows('drop table tags')])).toEqual([0, 0, 0, []]);
  const reads = Promise.all([1, 2, 3].map((n) => rows(`select ${n} as n`)));
  await close();
  expect((await reads).flat()).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
});
