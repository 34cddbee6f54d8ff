import { readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, test, vi } from 'vitest';
import { reset, restore, seed } from '../../../cli/db/actions.ts';
import { requireResettable } from '../../../cli/db/reset.ts';
import { loadCommandConfig } from '../../../lib/config/load.ts';
import { onBothEngines } from '../../db/support/engines.ts';
import { fillNotes, NOTES } from '../../db/support/notes.ts';
import { writeFiles } from '../../views/folder.ts';
import { appSource, repo } from '../check/app.ts';

const SEED = `export default async function ({ db }) {
  await db.insertInto('notes').values({ body: 'seeded' }).execute();
}`;
let printed;

beforeEach(() => {
  printed = vi.spyOn(console, 'log').mockImplementation(() => {});
  vi.spyOn(console, 'info').mockImplementation(() => {});
  return () => vi.restoreAllMocks();
});

onBothEngines(({ engine, create }) => {
  async function appWith(migrations) {
    const app = await create(migrations);
    symlinkSync(join(repo, 'node_modules'), join(app.root, 'node_modules'));
    writeFiles(app.root, {
      'src/app.ts': appSource('', "migrations: 'migrations', jobs: []"),
      'src/scripts/seed.ts': SEED,
    });
    return {
      ...app,
      config: loadCommandConfig(app.root, { DATABASE_URL: app.config.databaseUrl }),
    };
  }

  test('seed migrates first, and a failing seed names its line', async () => {
    const app = await appWith({ '1_notes.sql': NOTES });
    await seed(app.config);
    expect(await app.rows('select body from notes')).toEqual([{ body: 'seeded' }]);
    expect(await app.tables()).toContain('simple_jobs');
    writeFileSync(join(app.root, 'src/scripts/seed.ts'), SEED.replace('notes', 'nope'));
    await expect(seed(app.config)).rejects.toThrow(/^src\/scripts\/seed.ts.*nope/);
    rmSync(join(app.root, 'src/scripts/seed.ts'));
    await expect(seed(app.config)).rejects.toThrow('write this in src/scripts/seed.ts');
  });

  test('reset keeps a backup, starts afresh beside a running app, and seeds', async () => {
    const app = await appWith({
      '1_notes.sql': NOTES,
      '3_photos.sql': 'create table photos (file_id text references simple_files (id))',
      '2_more.sqlite.sql': 'create virtual table search using fts5(body); create view v as select 1 as a',
      '2_more.postgres.sql': "create schema other; create extension citext; create type mood as enum ('a')",
    });
    await app.migrate();
    await app.rows(fillNotes(3));
    await app.rows('create table by_hand (note bigint references notes (id))');
    await app.rows('insert into by_hand values (1)');
    await app.rows('create table simple_things (name text)');
    await app.rows("insert into simple_things values ('a')");
    await app.rows(`insert into simple_files (id, name, type, size, format, sha256, store, store_key)
      values ('a', 'a', 'a', 1, 1, 'a', 'a', 'a')`);
    await app.rows("insert into photos values ('a')");
    app.write('1_notes.sql', `-- edited\n${NOTES}`);

    await reset(app.config);
    expect(await app.rows('select id, body from notes')).toEqual([{ id: 1, body: 'seeded' }]);
    expect(await app.rows('select name from simple_things union select id from simple_files')).toEqual([]);
    expect(await app.tables()).not.toContain('by_hand');

    await app.close();
    const [, kept] = /held is in (.*)\.$/.exec(printed.mock.calls[0][0]);
    await restore(app.config, join(app.root, kept));
    expect(await app.open().rows('select * from by_hand')).toEqual([{ note: 1 }]);
  });

  test.runIf(engine === 'sqlite')('reset loses nothing to a broken migration', async () => {
    const app = await appWith({ '1_notes.sql': NOTES + fillNotes(3) });
    await app.migrate();
    app.write('2_broken.sql', 'create tabel a (b text)');
    await expect(reset(app.config)).rejects.toThrow('2_broken.sql:1');
    expect(await app.rows('select id from notes')).toHaveLength(3);
    expect(readdirSync(join(app.root, 'data')).join()).not.toContain('before-reset');
  });
});

// Nothing connects: the URL alone decides.
test.each([
  ['sqlite:data/app.db', {}, undefined],
  ['postgres://me@localhost:5433/app', {}, undefined],
  ['postgres://me:p%40ss@[::1]/app', {}, undefined],
  ['postgres:///app?host=/var/run/postgresql', {}, undefined],
  ['postgres://me@db.example/app', {}, 'is not on this machine'],
  ['postgres://me@localhost.example/app', {}, 'is not on this machine'],
  ['postgres://localhost/app?host=db.example', {}, 'is not on this machine'],
  ['postgres:///app', { PGHOST: 'db.example' }, 'is not on this machine'],
  ['sqlite:data/app.db', { SESSION_KEY: 'a' }, 'SESSION_KEY is set'],
  ['sqlite:data/app.db', { SESSION_KEY: 'a', ENV: 'development' }, undefined],
  ['sqlite:data/app.db', { ENV: 'staging' }, 'ENV is "staging"'],
  ['sqlite:data/app.db', { NODE_ENV: 'production' }, 'NODE_ENV'],
  ['sqlite:data/app.db', { ENV: 'development', DYNO: 'run.1' }, 'this is Heroku'],
])('reset of %s with %o: %s', (databaseUrl, env, reason) => {
  const attempt = expect(() =>
    requireResettable({ databaseUrl, root: repo, development: env.ENV === 'development' }, env),
  );
  if (reason) attempt.toThrow(reason);
  else attempt.not.toThrow();
});
