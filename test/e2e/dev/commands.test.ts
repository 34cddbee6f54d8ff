import { spawn, spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { freshApp, userEnv } from '../support/app.ts';
import { addToApp, eventually } from './support.ts';

// util-linux's, which gives a command a terminal.
const hasScript = spawnSync('script', ['--version']).status === 0;

let app;
const simple = (args, options = {}) =>
  app.run(app.path('node_modules/.bin/simple'), args, { mayFail: true, ...options });

beforeAll(async () => {
  app = await freshApp();
});
afterEach(() => app.git('checkout', '.'));
afterAll(() => app?.remove());

test('every command has --help', async () => {
  const { stdout } = await simple(['--help']);
  const names = [...stdout.split('Commands:')[1].matchAll(/^ {2}(\w+)/gm)].map(([, name]) => name);
  expect(names).toEqual([
    'dev',
    'check',
    'build',
    'generate',
    'db',
    'jobs',
    'storage',
    'script',
    'routes',
    'console',
    'rehearse',
    'help',
  ]);
  for (const name of names.slice(0, -1)) {
    expect(await simple([name, '--help'])).toMatchObject({
      code: 0,
      stdout: expect.stringContaining(`Usage: simple ${name}`),
    });
  }
});

test('a misspelt command fails with the right one', async () => {
  expect(await simple(['rotes'])).toMatchObject({ code: 1, stderr: expect.stringContaining('routes?') });
});

test.each(['dev', 'build', 'routes', 'console'])('%s outside an app is one sentence', async (name) => {
  const { code, stderr } = await simple([name], { cwd: app.scratch });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^There is no src\/.* folder of an app\.\n$/)]);
});

test('routes lists them in order, makes no database, and ends though the app left a timer', async () => {
  addToApp(
    app,
    `  setInterval(() => {}, 1000);
  app.use('/admin', function audit(_req, _res, next) { next(); });
  app.put('/posts/:id', function update(c) { return c.text(''); });`,
  );
  expect((await simple(['routes'])).stdout.split('\n').map((line) => line.split(/ {2,}/))).toEqual([
    ['Method', 'Path', 'Handler'],
    ['GET', '/up'],
    ['USE', '/admin', 'audit (middleware)'],
    ['PUT', '/posts/:id', 'update'],
    ['GET', '/'],
    ['POST', '/notes'],
    [''],
  ]);
  expect(app.exists('data')).toBe(false);
});

test.each([
  ['  JSON.parse("{");', /^src\/app\.ts:\d+: SyntaxError: .*\n$/],
  ['  const = 1;', /^src\/app\.ts:\d+: Expected identifier.*\n$/],
  ['  await import("left-out");', /^Cannot find package 'left-out'\. Install it.*\n$/],
  ['  return;', /^buildApp did not return an app.*\n$/],
])('a fault in the app (%s) is one line with no stack', async (line, message) => {
  addToApp(app, line);
  expect(await simple(['routes'])).toMatchObject({ code: 1, stderr: expect.stringMatching(message) });
});

test('console runs piped lines in turn, and stops at the first error', async () => {
  await simple(['db', 'migrate']);
  const input = `await new Promise((resolve) => setTimeout(resolve, 100))
const note = await db.insertInto('notes').values({
  author: 'Ada', body: 'Hi',
}).returning('author').executeTakeFirst()
note.author
(await sql\`select count(*) as total from notes\`.execute(db)).rows
await db.selectFrom('absent').selectAll().execute()
'not reached'
`;
  const { code, stdout } = await simple(['console'], { input });
  expect([code, stdout]).toEqual([
    1,
    expect.stringMatching(/^'Ada'\n\[ { total: 1 } \]\n.*no such table: absent.*\n$/),
  ]);
});

test.skipIf(!hasScript)('on a terminal there is colour, unless NO_COLOR is set', async () => {
  const onTerminal = async (NO_COLOR) =>
    (
      await app.run('script', ['-qec', 'node_modules/.bin/simple routes', '/dev/null'], {
        env: { NO_COLOR, TERM: 'xterm' },
      })
    ).stdout;
  expect(await onTerminal(undefined)).toContain('\x1b[1mMethod');
  expect(await onTerminal('1')).toMatch(/^Method/);
});

const THREE_ROWS = 'await sql`create table t as select 1 as id union select 2 union select 3`.execute(db);';
const DELETE_ONE = [
  "const q = db.deleteFrom('t')",
  '',
  '  // only one',
  "\t.where('id', '=', 1);",
  'await q.execute()',
];
const ROWS_LEFT = "'left: ' + (await db.selectFrom('t').selectAll().execute())\n  .length";
const inMemory = { DATABASE_URL: 'sqlite::memory:' };

test('console runs a piped statement whole, and refuses one that has no end', async () => {
  const input = [THREE_ROWS, ...DELETE_ONE, ROWS_LEFT, 'console.log('].join('\r\n');
  expect(await simple(['console'], { input, env: inMemory })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('left: 2'),
    stderr: expect.stringContaining('has no end'),
  });
});

test.skipIf(!hasScript).for([
  ['marked', '\x1b[200~', '\x1b[201~'],
  ['not marked', '', ''],
])(
  'console runs a pasted statement whole, where the paste is %s',
  async ([, start, end], { onTestFinished }) => {
    const child = spawn('script', ['-qec', 'node_modules/.bin/simple console', '/dev/null'], {
      cwd: app.root,
      env: userEnv({ ...inMemory, TERM: 'xterm' }),
    });
    onTestFinished(() => void child.kill());
    let output = '';
    child.stdout.on('data', (text) => (output += text));
    await eventually(() => output).toContain('\x1b[?2004h');
    // The last line has no line break, so the paste waits for Enter.
    child.stdin.write(start + [THREE_ROWS, ...DELETE_ONE, ROWS_LEFT].join('\r').replace('\n', '\r') + end);
    await eventually(() => output).toContain('.length');
    await sleep(200);
    child.stdin.write('\r');
    await eventually(() => output).toMatch(/left: \d/);
    expect(output).toContain('left: 2');
  },
);
