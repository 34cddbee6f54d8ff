import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { query } from '../../platforms/small-plan.ts';
import { hasPostgres, startPostgres } from '../../support/postgres.ts';
import { freshApp } from '../support/app.ts';

test('a new app passes on PGlite, and its own data and folder are left alone', async () => {
  const app = await freshApp();
  onTestFinished(() => app.remove());
  app.write('.env', 'DATABASE_URL=sqlite:data/real.db\n');
  app.write('src/draft.ts', 'this would not build');
  const TMPDIR = join(app.scratch, 'tmp');
  mkdirSync(TMPDIR);
  const env = { TMPDIR, DATABASE_URL: `sqlite:${app.path('data/real.db')}` };

  const { stdout } = await app.script('rehearse', ['pglite'], { env });
  expect(stdout).toMatch(/^Database PostgreSQL, as PGlite.*^Release .*^Migrate +Applied .*^Start /ms);
  expect(stdout).toContain('Not committed, so not deployed: src/draft.ts.');
  expect(stdout).toContain('The rehearsal passed.');
  expect(['data', 'dist'].filter(app.exists)).toEqual([]);
  expect(readdirSync(TMPDIR).filter((name) => name.startsWith('simple-'))).toEqual([]);
});

test('a lazy import from devDependencies is found', async () => {
  const app = await freshApp();
  onTestFinished(() => app.remove());
  const route = "app.get('/version', async (c) => c.text((await import('esbuild')).version));";
  app.edit('src/app.ts', 'app.use(notes);', `app.use(notes);\n  ${route}`);
  await app.commit('Show a version');

  const { code, stderr } = await app.script('rehearse', ['sqlite'], { mayFail: true });
  expect(stderr).toMatch(/^dist\/\S+ imports esbuild, which is in devDependencies.*--save-prod esbuild$/m);
  expect(code).toBe(1);
});

test.skipIf(!hasPostgres)(
  'a migration that fails only on real rows is found on a copy of a backup',
  async () => {
    const [app, cluster] = await Promise.all([freshApp(), startPostgres()]);
    onTestFinished(() => Promise.all([app.remove(), cluster.stop()]));
    const env = { DATABASE_URL: await cluster.createDatabase() };
    await app.script('db', ['migrate'], { env });
    await query(env.DATABASE_URL, "insert into notes (author, body) values ('Ada', 'One'), ('Ada', 'Two')");
    const backup = join(app.scratch, 'monday.dump');
    await app.script('db', ['backup', backup], { env });
    app.write('migrations/29990101000000_one_each.sql', 'create unique index one_each on notes (author);');
    await app.commit('Allow one note each');

    const { code, stdout, stderr } = await app.script('rehearse', ['backup', backup], { env, mayFail: true });
    expect(stdout).toMatch(/^Database PostgreSQL \d+, on a throwaway server, with a copy of /m);
    expect(stderr).toMatch(/^node dist\/release.js failed.*one_each.sql.*could not create unique index/s);
    expect(code).toBe(1);
  },
);
