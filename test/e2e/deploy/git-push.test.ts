import { chmodSync, copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { send } from '../../server/support/client.ts';
import { freePort, freshApp, SESSION_KEY } from '../support/app.ts';

test('a push deploys the app, and one with a new migration keeps the notes and the session', async () => {
  const app = await freshApp();
  const home = (file) => join(app.scratch, 'platform', file);
  const read = (file) => (existsSync(home(file)) ? readFileSync(home(file), 'utf8') : '');
  onTestFinished(async () => {
    if (read('pid') && !read('status')) process.kill(Number(read('pid')), 'SIGKILL');
    await app.remove();
  });
  mkdirSync(home('volume'), { recursive: true });
  await app.git('init', '--bare', home('app.git'));
  await app.git('-C', home('app.git'), 'config', 'core.hooksPath', home('app.git/hooks'));
  copyFileSync(new URL('post-receive', import.meta.url), home('app.git/hooks/post-receive'));
  chmodSync(home('app.git/hooks/post-receive'), 0o755);
  const port = await freePort();
  const url = `http://127.0.0.1:${port}`;
  const settings = {
    DYNO: 'web.1',
    HOST: '127.0.0.1',
    PORT: port,
    WEB_CONCURRENCY: 2,
    SESSION_KEY,
    DATABASE_URL: `sqlite:${home('volume/app.db')}`,
  };
  writeFileSync(
    home('config'),
    Object.entries(settings)
      .map(([name, value]) => `${name}='${value}'\n`)
      .join(''),
  );

  async function push() {
    const { output } = await app.git('push', home('app.git'), 'main');
    const up = () =>
      send(`${url}/up`).then(
        ({ status }) => status,
        () => output + read('log'),
      );
    await expect.poll(up, { timeout: 60_000 }).toBe(200);
    return output;
  }

  expect(await push()).toContain('SQLite is migrated when the app starts');
  for (const tool of ['typescript', 'esbuild', 'vitest'])
    expect(existsSync(home(`app/node_modules/${tool}`))).toBe(false);
  const id = 'the-routers-own-request-id-0001';
  const posted = await send(`${url}/notes`, {
    form: { author: 'Grace', body: 'Kept across deploys' },
    headers: { 'x-request-id': id },
  });
  expect(posted.status).toBe(303);
  const headers = { cookie: posted.headers['set-cookie'][0].split(';')[0] };

  app.write(
    'migrations/29990101000000_pin_notes.sql',
    'alter table notes add column pinned boolean not null default true;',
  );
  const route =
    "app.get('/pins', async (c) => c.json(await c.db.selectFrom('notes').select('pinned').execute()));";
  app.edit('src/app.ts', 'app.use(notes);', `app.use(notes);\n  ${route}`);
  await app.commit('Pin notes');
  expect(await push()).toContain('The old release exited with 0');

  expect((await send(`${url}/pins`)).body).toBe('[{"pinned":true}]');
  const { body } = await send(url, { headers });
  expect(body).toContain('Kept across deploys');
  expect(body).toContain('value="Grace"');
  expect((await send(url)).body).not.toContain('value="Grace"');
  expect(read('log')).toContain(`"id":"${id}"`);
});
