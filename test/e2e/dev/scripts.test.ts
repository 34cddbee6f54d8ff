import { mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { freshApp } from '../support/app.ts';
import { addToApp, eventually, textAt } from './support.ts';

let app;
const simple = (args, options = {}) =>
  app.run(app.path('node_modules/.bin/simple'), args, { mayFail: true, ...options });

// The app imports by a tsconfig path, and from a linked package that exports TypeScript and has its own dependency.
beforeAll(async () => {
  app = await freshApp();
  app.edit('tsconfig.json', '"noEmit": true', '"noEmit": true, "paths": { "@/*": ["./src/*"] }');
  app.write(
    'packages/words/package.json',
    '{ "name": "@shop/words", "type": "module", "exports": "./index.ts" }',
  );
  app.write(
    'packages/words/index.ts',
    "import { mark } from 'mark';\nenum Word { Hi = 'hello' }\nexport const word: string = Word.Hi + mark;\n",
  );
  app.write(
    'packages/words/node_modules/mark/package.json',
    '{ "name": "mark", "type": "module", "exports": "./index.js" }',
  );
  app.write('packages/words/node_modules/mark/index.js', "export const mark = '!';");
  app.write('packages/words/node_modules/mark/index.d.ts', 'export const mark: string;');
  mkdirSync(app.path('node_modules/@shop'));
  symlinkSync('../../packages/words', app.path('node_modules/@shop/words'));
  app.write(
    'src/state.ts',
    "import { word } from '@shop/words';\nexport const state = { word, builds: 0 };\n",
  );
  app.edit('src/app.ts', /^/, "import { state } from '@/state.ts';\n");
  addToApp(app, "  state.builds++;\n  app.get('/word', (c) => c.text(state.word));");
  app.write(
    'src/scripts/greet.ts',
    `import type { App } from 'simple';
import { state } from '@/state.ts';

export default async function (app: App, args: string[]) {
  if (args[0] === 'fail') await app.db.selectFrom('notes').selectAll().execute();
  if (args[0] === 'wait') await new Promise(() => {});
  console.log(state.word, state.builds, args);
}
`,
  );
  app.write('src/scripts/_shared.ts', 'export const shared = 1;\n');
});
afterAll(() => app?.remove());

async function expectScriptsToWork() {
  expect(await simple(['script', 'greet', 'a b', '--help'])).toMatchObject({
    code: 0,
    output: "hello! 1 [ 'a b', '--help' ]\n",
  });
  expect(
    await simple(['script', 'greet', 'fail'], { env: { DATABASE_URL: 'sqlite::memory:' } }),
  ).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^src\/scripts\/greet\.ts:5: .*no such table: notes.*\n$/),
  });
  expect(await simple(['script', '../app'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('The scripts are: greet.'),
  });
}

test(
  'a script runs from source, shares its modules with the app, and fails with its own line',
  expectScriptsToWork,
);

test('a script that can never end, or whose --dry-run npm kept, fails', async () => {
  expect(await simple(['script', 'greet', 'wait'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('nothing will settle'),
  });
  expect(
    await app.run('npm', ['run', '-s', 'script', 'greet', '--dry-run'], { mayFail: true }),
  ).toMatchObject({
    code: 1,
    stdout: '',
    stderr: expect.stringContaining('npm run script greet -- --dry-run'),
  });
});

test('check finds a script with no default export', async () => {
  app.write('src/scripts/empty.ts', 'export const run = 1;\n');
  const { code, stderr } = await simple(['check']);
  rmSync(app.path('src/scripts/empty.ts'));
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/empty\.ts:1: This script has no default export.*Found 1 problem/s),
  ]);
});

test('paths and TypeScript packages work in tests and under dev, which follows the package', async () => {
  await app.script('test', ['app.test']);
  const dev = await app.dev();
  expect(await textAt(`${dev.url}/word`)).toBe('hello!');
  app.edit('packages/words/index.ts', 'hello', 'howdy');
  await eventually(() => textAt(`${dev.url}/word`)).toBe('howdy!');
  await dev.stop();
  app.edit('packages/words/index.ts', 'howdy', 'hello');
});

test('scripts, the console and the server run from dist/, with no compiler and no sources', async () => {
  await app.script('build');
  for (const path of ['src', 'node_modules/esbuild']) rmSync(app.path(path), { recursive: true });
  await expectScriptsToWork();
  expect((await simple(['console'], { input: 'typeof app.db' })).stdout).toBe("'object'\n");
  expect(await textAt(`${(await app.start()).url}/word`)).toBe('hello!');
});
