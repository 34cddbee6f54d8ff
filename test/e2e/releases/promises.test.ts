// An app written against a release works after `--upgrade`, and what it stored opens whole.
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasPostgres, startPostgres } from '../../support/postgres.ts';
import { packed } from '../support/app.ts';
import { inHistory, RELEASES, releasedApp } from './released-app.ts';
import { ownReplies, PASSWORD, storeData, storedData, submit, visitor } from './visit.ts';

const ENGINES = hasPostgres ? ['SQLite', 'PostgreSQL'] : ['SQLite'];
const SESSION_KINDS = ['signed', 'encrypted', 'stored'];
const SQLITE_ONLY = 'migrations/20900102000000_sqlite_only.sql';

for (const { version, commit } of RELEASES) {
  const available = inHistory(commit);
  if (!available)
    console.warn(`The git history lacks ${commit}, so the upgrade from ${version} is not tested.`);

  describe.runIf(available)(`an app made with ${version}, after --upgrade`, () => {
    let app;
    let postgres;
    let postgresUrl;
    let upgrade;
    const before = {};

    /** Gives `work` the variables for an engine. On PostgreSQL the app lacks the migration that only SQLite accepts. */
    async function on(engine, work) {
      if (engine === 'SQLite') return work({});
      const aside = join(app.scratch, 'sqlite-only.sql');
      renameSync(app.path(SQLITE_ONLY), aside);
      return work({ DATABASE_URL: postgresUrl }).finally(() => renameSync(aside, app.path(SQLITE_ONLY)));
    }

    async function serving(env, work) {
      const server = await app.start(env);
      return work(server).finally(() => server.stop());
    }

    const backupOf = (engine) => join(app.scratch, `${engine}.backup`);

    async function useRelease(engine, env) {
      const visitors = {};
      for (const kind of SESSION_KINDS) {
        visitors[kind] = visitor();
        await serving({ ...env, SESSION_KIND: kind }, async (server) => {
          await submit(visitors[kind], server, '/signup', {
            email: `${kind}@example.com`,
            password: PASSWORD,
          });
          await submit(visitors[kind], server, '/notes', { author: kind, body: `Left by ${kind}` });
        });
      }
      return serving(env, async (server) => {
        await storeData(server);
        await app.script('db', ['backup', backupOf(engine)], { env });
        return { visitors, data: await storedData(server), replies: await ownReplies(server) };
      });
    }

    beforeAll(async () => {
      app = await releasedApp(commit);
      postgres = hasPostgres ? await startPostgres() : undefined;
      postgresUrl = await postgres?.createDatabase();
      for (const engine of ENGINES) before[engine] = await on(engine, (env) => useRelease(engine, env));
      upgrade = await app.run('node', [(await packed()).scaffolder, '.', '--upgrade']);
      await app.script('build');
    });
    afterAll(() => Promise.all([app?.remove(), postgres?.stop()]));

    test('keeps its own scripts, and is not made strict', async () => {
      const manifest = JSON.parse(app.read('package.json'));
      expect(manifest.scripts).toMatchObject({ script: 'echo my script', jobs: 'echo my jobs' });
      expect(manifest).not.toHaveProperty('simple');
      expect(upgrade.stdout).toContain('"strict": true');
    });

    test('passes its check and its tests', async () => {
      await app.script('check');
      expect((await app.script('test')).stdout).toMatch(/Test Files +5 passed/);
    });

    test('answers as before in development, and in the console', async () => {
      const server = await app.dev();
      expect(await ownReplies(server).finally(() => server.stop('SIGINT'))).toEqual(before.SQLite.replies);
      const input = "await db.selectFrom('products').select('price').execute()\n";
      expect((await app.script('console', [], { input })).stdout).toContain("'1234567890123.45'");
    });

    describe.for(ENGINES)('on %s', (engine) => {
      const withServer = (work, extra = {}) => on(engine, (env) => serving({ ...env, ...extra }, work));

      test('has its rows, migration history and cache, and answers as before', () =>
        withServer(async (server) => {
          const data = await storedData(server);
          expect(data).toEqual(before[engine].data);
          expect(JSON.stringify(data)).toMatch(/1234567890123\.45.*create_tickets.*Nothing happened/);
          expect(await ownReplies(server)).toEqual(before[engine].replies);
        }));

      test('serves its pages with their edits, and accepts an old password', () =>
        withServer(async (server) => {
          const send = visitor();
          await submit(send, server, '/login', { email: 'signed@example.com', password: 'not it' }, 422);
          await submit(send, server, '/login', { email: 'signed@example.com', password: PASSWORD });
          const shown = {
            '/': /Your nickname.*Left by stored.*My footer/s,
            '/own/guestbook': /value="Guest"/,
            '/products/1/edit': /value="2030-02-28".*value="2030-03-01 10:30/s,
            '/password': /signed@example\.com/,
          };
          for (const [path, text] of Object.entries(shown))
            expect((await send(server, path)).body).toMatch(text);
        }));

      test.for(SESSION_KINDS)('knows a visitor whose session is %s', (kind) =>
        withServer(
          async (server) => {
            const { body } = await before[engine].visitors[kind](server, '/own/session');
            expect(JSON.parse(body)).toEqual({ author: kind, user: `${kind}@example.com` });
          },
          { SESSION_KIND: kind },
        ),
      );

      test('takes new rows, and restores an old backup over them', async () => {
        await withServer(async (server) => {
          await submit(visitor(), server, '/own/tickets', { status: 'open' }, 201);
          expect(await storedData(server)).not.toEqual(before[engine].data);
        });
        await on(engine, (env) => app.script('db', ['restore', backupOf(engine)], { env }));
        expect(await withServer(storedData)).toEqual(before[engine].data);
      });
    });

    // Last, because it changes the app.
    test("gets a working resource from today's generator", async () => {
      await app.script('generate', ['resource', 'book', 'title:string', 'product:references']);
      await app.script('build');
      await serving({}, async (server) => {
        const send = visitor();
        expect((await send(server, '/books/new')).body).toMatch(/<input[^>]* name="title"/);
        await submit(send, server, '/books', { title: 'Emma', product_id: '1' });
      });
    });
  });
}
