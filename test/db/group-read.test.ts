// Selects that are started together on SQLite share a read transaction.
import { expect, onTestFinished, test } from 'vitest';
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

test('they run before a statement, or a close, that comes after them', async () => {
  const { rows, count, close } = await start();
  expect(await Promise.all([count(), count(), count(), rows('drop table tags')])).toEqual([0, 0, 0, []]);
  const reads = Promise.all([1, 2, 3].map((n) => rows(`select ${n} as n`)));
  await close();
  expect((await reads).flat()).toEqual([{ n: 1 }, { n: 2 }, { n: 3 }]);
});
