import { afterAll, beforeAll, expect, test } from 'vitest';
import { freshApp } from '../support/app.ts';
import { addToApp, textAt } from './support.ts';

const ROUTES = `import { executionAsyncId } from 'node:async_hooks';
import { router, sql } from 'simple';

export const trial = router()
  .post('/loop', async (c) => {
    await c.body.bytes();
    for (let id = 0; id < 6; id++) {
      await c.db.selectFrom('notes').select('body').where('id', '=', id).executeTakeFirst();
    }
    // The id is 0 after an await, unless AsyncLocalStorage is following promises.
    return c.text(String(executionAsyncId()));
  })
  .get('/slow', async (c) => {
    const count = sql\`with recursive n (i) as (select 1 union all select i + 1 from n where i < 3000000) select count(*) from n\`;
    await c.db.transaction().execute((trx) => count.execute(trx));
    return c.text('done');
  });
`;
const POST = { method: 'POST', body: 'a body' };

let app;

beforeAll(async () => {
  app = await freshApp();
  app.write('src/trial.ts', ROUTES);
  app.edit('src/app.ts', 'import { notes }', "import { trial } from './trial.ts';\nimport { notes }");
  addToApp(app, '  app.use(trial);');
});
afterAll(() => app?.remove());

test('dev shows the count and the time, and the line of a repeated or slow query', async () => {
  const server = await app.dev();
  await textAt(`${server.url}/loop`, POST);
  await server.waitFor(/POST \/loop .*200.*, 6 queries in \d+ ms/);
  await server.waitFor(
    /The query at src\/trial\.ts:8 ran 6 times in one request.*select "body" from "notes"/,
  );
  await textAt(`${server.url}/slow`);
  await server.waitFor(/GET \/slow .*200.*, 1 query in \d{3,} ms/);
  await server.waitFor(/The query at src\/trial\.ts:15 took \d+ ms: with recursive/);
  if (process.env.SHOW) console.log(server.output());
  await server.stop();
});

test('production follows no promises and logs no queries', async () => {
  await app.script('build');
  const server = await app.start();
  expect(await textAt(`${server.url}/loop`, POST)).toBe('0');
  await server.waitFor(/"path":"\/loop"/);
  expect(server.output()).not.toMatch(/quer(y|ies)/i);
});
