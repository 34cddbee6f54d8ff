import {
  existsSync,
  lstatSync,
  readdirSync,
  readFileSync,
  renameSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { backup, restore } from '../../../cli/db/actions.ts';
import { onBothEngines, project } from '../../db/support/engines.ts';
import { EVERY_TYPE, THING, toInsert } from '../../db/support/every-type.ts';
import { fillNotes, NOTES } from '../../db/support/notes.ts';
import { useWorkers } from '../../db/support/workers.ts';

const startWorker = useWorkers();
let printed;

beforeEach(() => {
  printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  return () => printed.mockRestore();
});

const keptFile = ({ root }) => join(root, /What it replaced is in (.*)\.$/.exec(printed.mock.lastCall[0])[1]);

/** Opens the database for one look, since a restore wants it unused. */
async function look(app, text) {
  const { rows, close } = app.open();
  return rows(text).finally(close);
}

onBothEngines(({ engine, withSchema, create }) => {
  async function backedUp(schema = NOTES + fillNotes(2000)) {
    const app = await withSchema(schema);
    const file = join(app.root, 'backups/first');
    await backup(app.config, file);
    return [app, file];
  }

  test('a restore brings back every type, the ids and the history, and keeps what it replaces', async () => {
    const app = await withSchema(EVERY_TYPE);
    await app.db.insertInto('things').values(toInsert(THING)).execute();
    const file = join(app.root, 'first');
    await backup(app.config, file);
    expect(statSync(file).mode & 0o777).toBe(0o600);
    app.write(
      '2_more.sql',
      `delete from things; create table tags (id integer primary key autoincrement,
      thing bigint references things (id)); create view tagged as select * from tags;`,
    );
    await app.migrate();
    await app.close();

    await restore(app.config, file);
    const kept = keptFile(app);
    const after = app.open();
    expect(await after.rows('select * from things')).toEqual([{ id: 1, ...THING }]);
    expect(await after.rows("insert into things (words) values ('') returning id")).toEqual([{ id: 2 }]);
    expect(await after.migrate()).toEqual(['2_more']);
    await after.close();

    await restore(app.config, kept);
    expect(await look(app, 'select * from things')).toEqual([]);
    expect(await look(app, 'select * from tagged')).toEqual([]);
  });

  test('a backup made during writes is one moment of the database', async () => {
    const app = await withSchema(`${NOTES} ${fillNotes(20_000)}
      create table accounts (balance integer); create table zeros (balance integer);
      insert into accounts values (0); insert into zeros values (0);`);
    const file = join(app.root, 'busy');
    const move = () =>
      app.db.transaction().execute(async (trx) => {
        await trx
          .updateTable('accounts')
          .set((eb) => ({ balance: eb('balance', '+', 1) }))
          .execute();
        await trx
          .updateTable('zeros')
          .set((eb) => ({ balance: eb('balance', '-', 1) }))
          .execute();
      });
    await move();
    const worker = await startWorker('backup', app.config, file);
    let done = false;
    const backingUp = worker.go().finally(() => {
      done = true;
    });
    while (!done) await Promise.all([move(), new Promise(setImmediate)]);
    await backingUp;

    const other = await create();
    await restore(other.config, file);
    const [{ plus, minus }] = await other.rows(
      'select a.balance as plus, z.balance as minus from accounts a, zeros z',
    );
    expect(plus).toBeGreaterThan(0);
    expect(minus).toBe(-plus);
  });

  test('a backup never replaces a file, and a restore is refused while the database is in use', async () => {
    const [app, file] = await backedUp();
    await expect(backup(app.config, file)).rejects.toThrow('already exists');
    await expect(backup(app.config, `${app.root}/new/`)).rejects.toThrow('is a folder. Name the file');
    await app.rows('delete from notes');
    await expect(restore(app.config, file)).rejects.toThrow('is in use. Stop the app');
    expect(await app.rows('select * from notes')).toEqual([]);
  });

  test('what is not a whole backup is refused, and nothing changes', async () => {
    const [app, file] = await backedUp();
    await app.rows('delete from notes where id > 1');
    await app.close();
    const bytes = readFileSync(file);
    const wrong = join(app.root, 'wrong');
    await expect(restore(app.config, wrong)).rejects.toThrow('There is no file');
    for (const [content, message] of [
      ['', 'is not a backup'],
      ['create table notes (body text);', 'is not a backup'],
      [engine === 'sqlite' ? 'PGDMP' : 'SQLite format 3\0', 'but DATABASE_URL names'],
      [bytes.subarray(0, bytes.length >> 1), 'Nothing was changed'],
    ]) {
      writeFileSync(wrong, content);
      await expect(restore(app.config, wrong)).rejects.toThrow(message);
    }
    expect(await look(app, 'select id from notes')).toEqual([{ id: 1 }]);
    expect(readdirSync(join(app.root, 'data'))).toEqual(engine === 'sqlite' ? ['app.db'] : []);
  });

  if (engine === 'sqlite') {
    test('a damaged database is not backed up, but can be restored over', async () => {
      const [app, file] = await backedUp();
      await app.close();
      const damaged = readFileSync(app.file).fill(7, 20_000, 60_000);
      writeFileSync(app.file, damaged);
      await expect(backup(app.config, `${file}-2`)).rejects.toThrow('is damaged');
      expect(readdirSync(join(app.root, 'backups'))).toEqual(['first']);
      await restore(app.config, file);
      expect(statSync(keptFile(app)).size).toBe(damaged.length);
      expect(await look(app, 'select count(*) as n from notes')).toEqual([{ n: 2000 }]);
    });

    test('what a killed app had only in its log is kept too, and is not replayed into the backup', async () => {
      const [app, file] = await backedUp(NOTES);
      await app.close();
      const worker = await startWorker('insert', app.config);
      const ended = worker.go();
      await expect.poll(() => worker.messages.length, { timeout: 30_000 }).toBeGreaterThan(1);
      await Promise.all([worker.kill(), ended]);
      await restore(app.config, file);
      expect(await look(app, 'select * from notes')).toEqual([]);
      expect(await project(`sqlite:${keptFile(app)}`).rows('select id from notes limit 1')).toEqual([
        { id: 1 },
      ]);
    });

    test('a database that is a link to a volume is restored on the volume', async () => {
      const [app, file] = await backedUp();
      await app.close();
      renameSync(app.file, join(app.root, 'volume.db'));
      symlinkSync(join(app.root, 'volume.db'), app.file);
      await restore(app.config, file);
      expect(lstatSync(app.file).isSymbolicLink()).toBe(true);
    });

    test('a backup of a database that is not there does not make one', async () => {
      const app = await create();
      await expect(backup(app.config, join(app.root, 'first'))).rejects.toThrow('There is no database at');
      expect(existsSync(app.file)).toBe(false);
    });
  } else {
    test("an ordinary user restores beside a provider's extensions, which stay", async () => {
      const provider = await create();
      await provider.rows(`create role tenant login; grant create on schema public to tenant;
        create extension pg_stat_statements; create schema provided; comment on schema provided is 'Ours';
        grant usage on schema provided to tenant; create extension "uuid-ossp" schema provided`);
      await provider.close();
      const app = project(provider.config.databaseUrl.replace('postgres@', 'tenant@'));
      app.write('1_notes.sql', NOTES + fillNotes(3));
      await app.migrate();
      const file = join(app.root, 'first');
      await backup(app.config, file);
      await app.rows('delete from notes');
      await app.close();

      await restore(app.config, file);
      const state = 'select count(*) as n, provided.uuid_nil() is not null as extended from notes';
      expect(await look(app, state)).toEqual([{ n: 3, extended: true }]);
      expect(readdirSync(join(app.root, 'data'))).toEqual([expect.stringContaining('before-restore')]);
    });

    test('a backup that finds no free connection says how to free one', async () => {
      const app = await withSchema('create role crowded login connection limit 0');
      const databaseUrl = app.config.databaseUrl.replace('postgres@', 'crowded@');
      await expect(backup({ ...app.config, databaseUrl }, join(app.root, 'first'))).rejects.toThrow(
        'Lower DATABASE_POOL_SIZE',
      );
    });

    test('a password with signs in it reaches pg_dump, and a missing pg_dump is named', async () => {
      const app = await withSchema(NOTES);
      const password = "p@ss:w/rd+%&' é";
      const [{ hba_file: rules }] = await app.rows('show hba_file');
      await app.rows(`create role ada superuser login password $$${password}$$`);
      writeFileSync(rules, `host all ada 127.0.0.1/32 scram-sha-256\n${readFileSync(rules)}`);
      await app.rows('select pg_reload_conf()');
      const as = (secret) => `${app.config.databaseUrl.replace('postgres@', `ada:${secret}@`)}?pool_size=4`;
      const refusal = () =>
        project(as('wrong'))
          .rows('select 1')
          .catch(({ message }) => message);
      await expect.poll(refusal, { timeout: 30_000 }).toContain('password');

      const config = { ...app.config, databaseUrl: as(encodeURIComponent(password)) };
      await backup(config, join(app.root, 'first'));
      expect(readFileSync(join(app.root, 'first'), 'latin1')).toMatch(/^PGDMP/);
      vi.stubEnv('PATH', app.root);
      onTestFinished(() => vi.unstubAllEnvs());
      await expect(backup(config, join(app.root, 'second'))).rejects.toThrow('pg_dump is not installed');
    });
  }
});
