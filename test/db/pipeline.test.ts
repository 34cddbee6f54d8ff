// Reads that share a connection. `pid`, the id of the server's process, shows which connection a read took.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import pg from 'pg';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { isUnavailable } from '../../lib/db/errors.ts';
import { sql } from '../../lib/db/index.ts';
import { engineOf } from '../../lib/db/kysely.ts';
import { isPlainRead } from '../../lib/db/postgres/plain-read.ts';
import { TYPE, typeParsers } from '../../lib/db/postgres/values.ts';
import { hasPgBouncer, startPgBouncer } from '../support/pgbouncer.ts';
import { hasPostgres } from '../support/postgres.ts';
import { failureOf, project, useCluster } from './support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from './support/every-type.ts';

const SCHEMA = `
  create table items (id integer primary key, name text, day date);
  insert into items select n, 'item ' || n, '2026-01-02' from generate_series(1, 50) as n;
  create table locked (id integer);
  create table writes (id integer);
  create sequence tickets;
  create view me as select pg_backend_pid() as pid, current_setting('transaction_read_only') = 'on' as batched;
  create view naps as select seconds, pg_sleep(seconds)::text as slept, pid
    from (values (0), (0.015), (600)) as lengths (seconds), me;
  create view hidden_write as select nextval('tickets') as ticket;
  create view prepared as select name from pg_prepared_statements;`;

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index + 1)));
const eventually = (read) => expect.poll(read, { timeout: 30_000, interval: 5 });

test.each([
  'select "id", "updated_at" from "posts" where "id" in ($1, $2) and not (a or b) order by lower("title") limit $3',
  "with q as (select count(*) filter (where a = 'delete; f(x)') from t) select * from q",
])('%s is a plain read', (text) => {
  expect(isPlainRead(text)).toBe(true);
});

test.each([
  'insert into t values (1)',
  'with gone as (DELETE from t returning *) select * from gone',
  'select * into copy from t',
  'select * from t for update',
  'select * from t for key share',
  "select nextval('s')",
  "select pg_notify ('a', 'b')",
  'select "count"(1)',
  'select mine.count(1)',
  'select f/* and */(1)',
  'select f -- and\n(1)',
  "select E'\\'', f(1), ''",
  "select $$'$$, f(1), $$'$$",
  'select 1; select 2',
])('%s is not', (text) => {
  expect(isPlainRead(text)).toBe(false);
});

test("the quick reader of times agrees with pg's", () => {
  const [ours, theirs] = [typeParsers(pg.types), pg.types].map((types) =>
    types.getTypeParser(TYPE.timestamptz),
  );
  const moment = fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true });
  const fraction = fc.stringMatching(/^(\.\d{1,6})?$/);
  const zone = fc.constantFrom('+00', '+00', '+00:30', '-03', '+00 BC');
  const agree = (date, rest, offset) => {
    const text = `${date.toISOString().slice(0, 19).replace('T', ' ')}${rest}${offset}`;
    expect(ours(text), text).toEqual(theirs(text));
  };
  fc.assert(fc.property(moment, fraction, zone, agree), { seed: 19, numRuns: 2000 });
});

describe.skipIf(!hasPostgres)('on PostgreSQL', () => {
  const cluster = useCluster();

  async function start(change = (url) => url) {
    const url = await cluster.createDatabase();
    const admin = project(url);
    await admin.rows(SCHEMA);
    const app = project(await change(url));
    const { db } = app;
    const item = (id) => db.selectFrom(['items', 'me']).selectAll().where('id', '=', id).executeTakeFirst();
    /** Runs each read alone until it joins batches, which takes one quick run. */
    const warm = async (...reads) => {
      for (const read of [...reads, () => item(1)]) for (let run = 0; run < 15; run++) await read();
      await eventually(async () => (await times(3, item)).every(({ batched }) => batched)).toBe(true);
    };
    return { ...app, admin, item, warm };
  }

  const expectItems = (rows, count = 20) =>
    expect(rows.map(({ name }) => name)).toEqual(Array.from({ length: count }, (_, at) => `item ${at + 1}`));

  test('reads made together share a connection, whose settings are then as before', async () => {
    const { rows, item, warm } = await start((url) => `${url}?statement_timeout=90000&pool_size=2`);
    await warm();
    await eventually(async () => {
      const found = await times(20, item);
      expectItems(found);
      return new Set(found.map(({ pid }) => pid)).size;
    }).toBe(1);
    const settings =
      "select current_setting('statement_timeout') as timeout, batched from me, pg_sleep(0.05)";
    expect(await times(4, () => rows(settings))).toEqual(Array(4).fill([{ timeout: '90s', batched: false }]));
  });

  test('a batch reads and binds every type as a query alone does', async () => {
    const { db, admin, write, migrate, warm } = await start();
    write('1_things.sql', EVERY_TYPE);
    await migrate();
    await admin.rows(`create type mood as enum ('calm');
      create view extras as select array['calm'::mood] as moods, sum(price) as total, 1 as "__proto__" from things`);
    await db.insertInto('things').values(toInsert(THING)).execute();
    const equal = Object.entries(toInsert(THING)).map(([name, value]) => sql`${sql.id(name)} = ${value}`);
    const read = async () => {
      const query = sql`select *, 9007199254740993 as twice, cast(${null} as text) as twice
        from things, extras, me where ${sql.join(equal, sql` and `)}`;
      const [{ pid, ...row }] = (await query.execute(db)).rows;
      return row;
    };
    const alone = await read();
    expect(alone).toMatchObject({ ...THING, moods: ['calm'], total: 19.9, twice: null, batched: false });
    await warm(read);
    await eventually(async () => (await times(2, read))[1]).toEqual({ ...alone, batched: true });
  });

  test('quick reads do not wait behind a slow one, or one that waits for a lock', async () => {
    const { db, admin, item, warm } = await start((url) => `${url}?lock_timeout=0`);
    const nap = (seconds) => db.selectFrom('naps').selectAll().where('seconds', '=', seconds).execute();
    const locked = () => db.selectFrom('locked').selectAll().execute();
    await warm(() => nap(0), locked);
    const lock = await admin.db.startTransaction().execute();
    await sql`lock table locked`.execute(lock);
    const [slow, blocked] = [failureOf(nap(600)), locked()];
    expectItems(await times(20, item));
    await lock.commit().execute();
    expect(await blocked).toEqual([]);

    // The slow read runs on, with no time-out, until it is cancelled.
    const sleeping = "from pg_stat_activity where wait_event = 'PgSleep' and now() - query_start > '0.2 s'";
    await eventually(() => admin.rows(`select pg_cancel_backend(pid) ${sleeping}`)).toHaveLength(1);
    expect((await slow).message).toContain('user request');
  });

  test('reads that are each a little slow spread over the pool', async () => {
    const { db, warm } = await start();
    const nap = (seconds) => db.selectFrom('naps').select(['pid', 'slept']).where('seconds', '=', seconds);
    await warm(() => nap(0).execute());
    const found = await times(15, () => nap(0.015).executeTakeFirst());
    expect(new Set(found.map(({ pid }) => pid)).size).toBeGreaterThan(1);
  });

  test('a read that fails, fails alone and with its own error', async () => {
    const { db, item, warm } = await start();
    const large = async (n) => (await sql`select cast(${n} as bigint) as n`.execute(db)).rows;
    await warm(() => large(1));
    const [before, refused, tooLarge, unbound, after] = await Promise.all([
      times(5, item),
      failureOf(item('many')),
      failureOf(large(2n ** 60n)),
      failureOf(item(Number.NaN)),
      times(5, item),
    ]);
    expectItems(before, 5);
    expectItems(after, 5);
    expect(refused.code).toBe('22P02');
    expect(tooLarge.message).toContain('beyond 2^53');
    expect(unbound.message).toContain('NaN');
  });

  test('a migration under prepared statements causes no error', async () => {
    const { admin, rows, item, warm } = await start();
    for (const [change, id, expected] of [
      ['alter table items add column extra integer default 7', 1, { extra: 7 }],
      ['alter table items drop column day', 1, { name: 'item 1' }],
      [
        'alter table items alter column id type bigint; update items set id = 5e9 where id = 50',
        5e9,
        { id: 5e9 },
      ],
      ['alter table items alter column id type text', '1', { id: '1' }],
    ]) {
      await warm();
      await admin.rows(change);
      expect(await times(20, () => item(id))).toMatchObject(Array(20).fill(expected));
    }
    await warm();
    await times(10, () => rows('deallocate all'));
    expect(await times(3, () => item(1))).toMatchObject(Array(3).fill({ id: '1' }));
  });

  test("a parameter takes its column's new type", async () => {
    const { db, admin, warm } = await start();
    const before = (moment) =>
      db.selectFrom('items').select('id').where('day', '<', moment).limit(1).execute();
    const counts = async () => (await times(3, () => before('2026-01-02 12:00'))).map(({ length }) => length);
    await warm(() => before('2026-01-02'));
    expect(await counts()).toEqual([0, 0, 0]);
    await admin.rows('alter table items alter column day type timestamp');
    expect(await counts()).toEqual([1, 1, 1]);
    await warm(() => before('2026-01-02'));
    expect(await counts()).toEqual([1, 1, 1]);
    await admin.rows('alter table items alter column day type date');
    expect(await counts()).toEqual([0, 0, 0]);
  });

  test('endless distinct statements leave a bounded number prepared', async () => {
    const { db, rows, warm } = await start((url) => `${url}?pool_size=2`);
    await warm();
    // With the clock stopped, every statement counts as quick.
    const clock = vi.spyOn(performance, 'now').mockReturnValue(performance.now());
    onTestFinished(() => clock.mockRestore());
    let most = 0;
    for (let round = 0; round < 24; round++) {
      const read = async (n) => (await sql`select ${sql.lit(round * 50 + n)} as n`.execute(db)).rows[0].n;
      await times(50, read);
      expect((await times(50, read)).at(-1)).toBe(round * 50 + 50);
      for (const found of await times(2, () => rows('select name from prepared, pg_sleep(0)')))
        most = Math.max(most, found.length);
    }
    expect(most).toBeGreaterThanOrEqual(50);
    expect(most).toBeLessThanOrEqual(300);
  });

  test('a write that a view hides runs once for each call', async () => {
    const { db, rows, warm } = await start();
    let calls = 0;
    const ticket = () => {
      calls++;
      return db.selectFrom('hidden_write').selectAll().execute();
    };
    await warm(ticket);
    await times(10, ticket);
    expect(await rows('select last_value from tickets')).toEqual([{ last_value: calls }]);
  });

  test('when connections break, no write is sent twice, and reads go on', async () => {
    let cutAt;
    const sockets = new Set();
    const { db, admin, item, warm } = await start(async (url) => {
      const target = new URL(url);
      const port = Number(target.port);
      const proxy = createServer((client) => {
        const server = connect(port, '127.0.0.1');
        let cut = false;
        for (const socket of [client, server]) sockets.add(socket.on('error', () => {}));
        client.on('data', (bytes) => {
          if (!cutAt || !bytes.includes(cutAt)) return;
          cut = true;
          cutAt = undefined;
        });
        client.pipe(server);
        // The server has done the work, but its answer is lost.
        server.on('data', (bytes) => (cut ? client.destroy() : client.write(bytes)));
      }).listen(0, '127.0.0.1');
      await once(proxy, 'listening');
      onTestFinished(() => {
        for (const socket of sockets) socket.destroy();
        proxy.close();
      });
      target.port = proxy.address().port;
      return target.href;
    });
    const insert = (id) => db.insertInto('writes').values({ id }).execute();
    const next = () => sql`select nextval('tickets')`.execute(db);
    await warm(() => insert(0), next);

    cutAt = 'simple_read';
    expectItems(await times(20, item));
    expect(cutAt).toBeUndefined();
    for (const [text, write] of [
      ['"writes"', () => insert(1)],
      ['nextval', next],
    ]) {
      cutAt = text;
      const [error, found] = await Promise.all([failureOf(write()), times(20, item)]);
      expect(isUnavailable(error)).toBe(true);
      expectItems(found);
    }
    await eventually(() => admin.rows('select id from writes where id = 1')).toEqual([{ id: 1 }]);
    expect(await admin.rows('select last_value from tickets')).toEqual([{ last_value: 16 }]);
  });

  test("pg's query_timeout does not fire after a batch, and closing answers the reads that wait", async () => {
    const { close, item, warm } = await start((url) => `${url}?query_timeout=1500`);
    await warm();
    await sleep(1600);
    const reads = times(10, item);
    const closed = close();
    expectItems(await reads, 10);
    await closed;
  });

  test('batches, transactions and a listener stay inside pool_size', async () => {
    const { db, admin, item, warm } = await start((url) => `${url}?pool_size=4&application_name=app`);
    let calls = 0;
    engineOf(db).listen('News', () => calls++);
    await eventually(() => calls).toBe(1);
    await warm();
    await times(20, () => Promise.all([times(40, item), db.transaction().execute(() => item(1))]));
    const mine = "from pg_stat_activity where application_name = 'app' and datname = current_database()";
    expect((await admin.rows(`select pid ${mine}`)).length).toBeLessThanOrEqual(4);

    await admin.rows('notify "News"');
    await eventually(() => calls).toBe(2);
    await admin.rows(`select pg_terminate_backend(pid) ${mine} and query like 'listen%'`);
    await eventually(() => calls).toBe(3);
    await admin.rows('notify "News"');
    await eventually(() => calls).toBe(4);
  });

  test('when the server allows no more connections, queries share those that are open', async () => {
    await project(cluster.url).rows('create role frugal login connection limit 2');
    const { rows } = project(cluster.url.replace('postgres@', 'frugal@'));
    await rows('select 1');
    expect(await times(20, () => rows('select 1 as one from pg_sleep(0.01)'))).toEqual(
      Array(20).fill([{ one: 1 }]),
    );
  });

  test.runIf(hasPgBouncer)('through PgBouncer in transaction mode, each query runs by itself', async () => {
    const { db, rows, write, migrate, item } = await start(async (url) => {
      const bouncer = await startPgBouncer(url);
      onTestFinished(bouncer.stop);
      return bouncer.url;
    });
    const onNotify = vi.fn();
    engineOf(db).listen('news', onNotify);
    write('1_more.sql', 'alter table items add column extra integer');
    await migrate();
    for (let round = 0; round < 10; round++) {
      const [found] = await Promise.all([
        times(20, item),
        db.transaction().execute((trx) => trx.insertInto('writes').values({ id: round }).execute()),
      ]);
      expectItems(found);
      expect(found.filter(({ batched }) => batched)).toEqual([]);
      await item(1);
    }
    expect(await rows('select name from prepared')).toEqual([]);
    expect(onNotify).not.toHaveBeenCalled();
  });
});
