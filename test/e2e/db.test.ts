import { mkdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { freshApp } from './support/app.ts';

const post = (server, body) =>
  fetch(`${server.url}/notes`, {
    method: 'POST',
    body: new URLSearchParams({ author: 'Ada', body }),
    redirect: 'manual',
  });
const page = async (server) => (await fetch(server.url)).text();

describe('npm run db, in a pruned install with no SESSION_KEY', () => {
  let app;
  const db = async (args, env) => (await app.script('db', args, { env })).output;
  const refusal = async (args, env) => {
    const { code, output } = await app.script('db', args, { env, mayFail: true });
    expect(code).toBe(1);
    expect(output).not.toMatch(/^\s+at /m);
    return output;
  };

  beforeAll(async () => {
    app = await freshApp();
    app.write(
      'migrations/29990101000000_greet.ts',
      `import type { MigrationDb } from 'simple';
export async function up(db: MigrationDb) {
  if (process.env.FAIL) throw new Error('no good');
  await db.insertInto('notes').values({ author: 'Ada', body: 'From a migration' }).execute();
}
export async function down(db: MigrationDb) {
  await db.deleteFrom('notes').where('body', '=', 'From a migration').execute();
}`,
    );
    app.write(
      'src/scripts/seed.ts',
      `export default async function ({ db }: import('simple').App) {
  await db.insertInto('notes').values({ author: 'Ada', body: 'From the seed' }).execute();
}`,
    );
    await app.script('build');
    await app.run('npm', ['prune', '--omit=dev']);
    expect(app.exists('node_modules/esbuild')).toBe(false);
  });
  afterAll(() => app?.remove());

  test('status, migrate and rollback', async () => {
    expect(await db(['status'])).toMatch(/not made yet.*pending {2}\d+_/s);
    expect(app.exists('data/app.db')).toBe(false);
    expect(await refusal(['migrate'], { FAIL: '1' })).toContain('_greet.ts:3: no good');
    expect(await db(['migrate'])).toMatch(/^Applied migrations\/\d+_greet.ts/);
    expect(await db(['rollback'])).toMatch(/^Took back migrations\//);
    expect(await refusal(['backup'])).toContain("missing required argument 'file'");
  });

  test('seed works, and reset refuses', async () => {
    expect(await db(['seed'])).toMatch(/^Applied .*\nSeeded/);
    expect(await refusal(['reset'], { ENV: 'development' })).toContain('this is a production install');
  });

  test('backup beside the running app, and restore once it has stopped', async () => {
    const server = await app.start();
    expect((await post(server, 'Before the backup')).status).toBe(303);
    mkdirSync(app.path('backups'));
    await app.run('npm', ['run', 'db', 'backup', 'first.db'], { cwd: app.path('backups') });
    await post(server, 'After the backup');
    expect(await refusal(['restore', 'backups/first.db'])).toContain('is in use');
    await server.stop();

    expect(await db(['restore', 'backups/first.db'])).toMatch(
      /What it replaced is in data\/app.before-restore-/,
    );
    const restored = await app.start();
    expect(await page(restored)).toMatch(/Before the backup.*From the seed.*From a migration/s);
    expect(await page(restored)).not.toContain('After the backup');
    await restored.stop();
  });

  test.runIf(hasPostgres)('copy to PostgreSQL, and the same commands there', async ({ onTestFinished }) => {
    const cluster = await startPostgres();
    onTestFinished(() => cluster.stop());
    const env = { DATABASE_URL: await cluster.createDatabase() };
    const onSqlite = await app.start();
    await post(onSqlite, 'Written to SQLite');
    await onSqlite.stop();

    expect(await db(['copy', env.DATABASE_URL])).toMatch(/notes: \d+ rows?\nCopied \d+ rows? in 1 table/);
    expect(await refusal(['copy', env.DATABASE_URL])).toContain('already has rows in notes');
    expect(await db(['status'], env)).toMatch(/^PostgreSQL: 127.0.0.1.*Up to date/s);
    expect(await db(['backup', 'app.dump'], env)).toContain('Wrote and checked app.dump');
    expect(await db(['rollback'], env)).toContain('Took back');
    expect(await db(['restore', 'app.dump'], env)).toContain('Restored app.dump');

    const server = await app.start(env);
    expect((await post(server, 'Written to PostgreSQL')).status).toBe(303);
    expect(await page(server)).toMatch(/Written to PostgreSQL.*Written to SQLite/s);
    await server.stop();
  });
});
