import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { sql } from '../../lib/db/index.ts';
import { currentQueryLog, QueryLog } from '../../lib/db/query-log.ts';
import { onBothEngines } from './support/engines.ts';

const newLog = () => new QueryLog(import.meta.dirname);

onBothEngines(({ withSchema }) => {
  test('every way to run a query is counted, for its own request alone', async () => {
    const { db } = await withSchema('create table tags (name text);');
    const tags = (on) => on.selectFrom('tags').selectAll();
    const [busy, other, idle] = [newLog(), newLog(), newLog()];
    await Promise.all([
      busy.record(async () => {
        await db.insertInto('tags').values({ name: 'a' }).execute();
        await db.transaction().execute((trx) => tags(trx).executeTakeFirst());
        for await (const _ of tags(db).stream());
        await expect(sql`select nothing`.execute(db)).rejects.toThrow('nothing');
      }),
      other.record(() => tags(db).execute()),
      idle.record(() => sleep(1)),
    ]);
    expect([busy, other, idle].map((log) => log.totals()?.queries)).toEqual([4, 1, undefined]);
    expect(currentQueryLog()).toBeUndefined();
  });

  test('a query that one line runs five times is pointed out, without its values', async () => {
    const { db } = await withSchema('create table tags (name text);');
    const find = () => db.selectFrom('tags').selectAll().where('name', '=', 'a secret').execute();
    const log = newLog();
    const repeats = () => log.notices().filter((notice) => notice.includes(' times '));
    await log.record(() => Promise.all([1, 2, 3, 4].map(find)));
    expect(repeats()).toEqual([]);
    await log.record(find);
    expect(repeats()).toEqual([
      expect.stringMatching(/^The query at query-log\.test\.ts:\d+ ran 5 times .*: select \* from "tags"/),
    ]);
    expect(log.notices().join()).not.toContain('secret');
  });
});
