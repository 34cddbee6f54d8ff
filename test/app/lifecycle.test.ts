import { createApp, loadConfig } from 'simple';
import { expect, test } from 'vitest';
import { folderWith, KEY, loggedSite, site } from '../support/site.ts';

test('onStart runs in order after the migrations, and onStop in reverse before the database closes', async () => {
  const events = [];
  const app = await site(
    (app) => {
      const count = async (name) =>
        events.push([name, (await app.db.selectFrom('notes').selectAll().execute()).length]);
      app
        .onStart(() => count('start 1'))
        .onStart(({ server }) => events.push(['listening', server.listening]))
        .onStop(() => count('stop 1'))
        .onStop(() => count('stop 2'));
    },
    { migrations: 'migrations' },
  );
  await app.close();
  expect(events).toEqual([
    ['start 1', 0],
    ['listening', false],
    ['stop 2', 0],
    ['stop 1', 0],
  ]);
});

test('neither runs in an app that is only built, as by check or the console', async () => {
  const events = [];
  const app = await createApp(loadConfig({ SESSION_KEY: KEY, DATABASE_URL: `sqlite:${folderWith()}/a.db` }));
  app.onStart(() => events.push('start')).onStop(() => events.push('stop'));
  await app.migrate();
  await app.close();
  expect(events).toEqual([]);
});

test('a failing onStart stops the start, and what has started is stopped', async () => {
  let stopped = false;
  const starting = site((app) =>
    app
      .onStart(() =>
        app.onStop(() => {
          stopped = true;
        }),
      )
      .onStart(() => Promise.reject(new Error('no broker'))),
  );
  await expect(starting).rejects.toThrow('no broker');
  expect(stopped).toBe(true);
});

test('a failing onStop is logged, and the others still run', async () => {
  const app = await loggedSite((app) =>
    app.onStop(() => app.log.info('still ran')).onStop(() => Promise.reject(new Error('stuck'))),
  );
  await app.close();
  expect(app.entries().map(({ msg }) => msg)).toEqual(['an onStop function failed', 'still ran']);
});

test('an onStart that comes too late is refused', async () => {
  const app = await site((app) => app.get('/', (c) => app.onStart(() => {}) && c.empty()));
  expect((await app.get('/')).error.message).toMatch(/after the app had started/);
});
