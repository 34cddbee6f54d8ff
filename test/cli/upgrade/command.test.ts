import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { changedScaffolder, ownText, snapshot, workspace } from '../create/workspace.ts';

async function madeApp(...flags) {
  const here = workspace();
  await here.create(['.', '--no-install', ...flags]);
  here.program('npm', 'touch ../installed');
  return {
    ...here,
    async commit(files) {
      here.write(files);
      await here.git('.', 'add', '-A');
      await here.git('.', 'commit', '-m', 'Edit');
    },
    upgrade: (change = { version: '99.0.0' }) =>
      here.create(['.', '--upgrade'], { scaffolder: changedScaffolder(join(here.scratch, 'next'), change) }),
    installed: () => readdirSync(here.scratch).includes('installed'),
  };
}

test.each([
  ['an edit', (app) => app.write({ Procfile: 'mine' }), /uncommitted changes.*\n M Procfile/],
  ['an untracked file', (app) => app.write({ 'notes.txt': '' }), /uncommitted changes.*\n\?\? notes.txt/],
  ['no repository', (app) => app.write({ '.git': undefined }), /not committed to git/],
  ['no old tarball', (app) => app.commit({ vendor: undefined }), /Cannot read vendor.*restore it from git/],
  [
    'a damaged tarball',
    (app) => app.commit({ [`vendor/${readdirSync(app.path('vendor'))}`]: 'x' }),
    /Cannot read vendor/,
  ],
  ['no package.json', (app) => app.commit({ 'package.json': undefined }), /has no package.json/],
  ['a broken package.json', (app) => app.commit({ 'package.json': '{' }), /not valid JSON/],
  ['another kind of app', (app) => app.commit({ 'package.json': '{}' }), /does not depend on "simple"/],
])('an app with %s is refused and untouched', async (_, prepare, message) => {
  const app = await madeApp();
  await prepare(app);
  const before = snapshot(app.cwd);
  expect(await app.create(['.', '--upgrade'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(message),
  });
  expect(snapshot(app.cwd)).toEqual(before);
});

test('a downgrade is refused', async () => {
  const app = await madeApp();
  expect(await app.upgrade({ version: '0.0.9' })).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('the older 0.0.9'),
  });
  expect(await app.git('.', 'status', '--porcelain')).toBe('');
});

test('the same build changes nothing', async () => {
  const app = await madeApp();
  expect(await app.create(['.', '--upgrade'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('already has'),
  });
  expect([await app.git('.', 'status', '--porcelain'), app.installed()]).toEqual(['', false]);
});

test('a new runtime alone changes the tarball and one line', async () => {
  const app = await madeApp();
  const { code, stdout } = await app.upgrade();
  expect([code, app.installed()]).toEqual([0, true]);
  expect(stdout).toMatch(
    /to 99\.0\.0:\n\n {2}added +vendor\/simple-99\S+\n {2}updated +package.json\n {2}removed +vendor\/\S+\n\n/,
  );
  expect(stdout).not.toContain('"strict"');
  expect(await app.git('.', 'diff', '--numstat', 'package.json')).toBe('1\t1\tpackage.json');
  expect(JSON.parse(app.read('package.json')).dependencies.simple).toBe(
    `file:vendor/${readdirSync(app.path('vendor'))}`,
  );
});

test('a conflict gets markers and exit code 1, and the rest is done', async () => {
  const app = await madeApp();
  await app.commit({ Procfile: 'web: mine\n' });
  const { code, stdout } = await app.upgrade({ files: { Procfile: 'web: next\n', 'public/new.txt': 'new' } });
  expect([code, app.installed(), app.read('public/new.txt')]).toEqual([1, true, 'new']);
  expect(stdout).toContain('markers in Procfile');
  expect(app.read('Procfile')).toBe('<<<<<<< yours\nweb: mine\n=======\nweb: next\n>>>>>>> new starter\n');
});

test('a conflict in package.json puts off the install', async () => {
  const app = await madeApp();
  await app.commit({ 'package.json': app.read('package.json').replace('vitest run', 'mine') });
  const template = 'template/app/package.json';
  const { code, stdout } = await app.upgrade({
    files: { [template]: ownText(template).replace('vitest run', 'next') },
  });
  expect([code, app.installed()]).toEqual([1, false]);
  expect(stdout).toContain('  npm install\n');
});

test("the app's lockfile picks the package manager, and a failed install says how to retry", async () => {
  const app = await madeApp();
  await app.commit({ 'pnpm-lock.yaml': '' });
  app.program('pnpm', 'echo offline; exit 1');
  expect(await app.upgrade()).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/offline[\s\S]* pnpm install/),
  });
});

test('a second lockfile, which the install leaves stale, is pointed out', async () => {
  const app = await madeApp();
  await app.commit({ 'package-lock.json': '', 'pnpm-lock.yaml': '' });
  expect((await app.upgrade()).stdout).toContain('also has a lockfile of pnpm');
});

test('an app in a larger repository upgrades whatever the state of the rest', async () => {
  const here = workspace();
  await here.git('.', 'init');
  await here.create(['apps/blog', '--no-install']);
  await here.git('.', 'add', '-A');
  await here.git('.', 'commit', '-m', 'Add the blog');
  here.write({ 'elsewhere.txt': '' });
  const scaffolder = changedScaffolder(join(here.scratch, 'next'), { version: '99.0.0' });
  expect((await here.create(['apps/blog', '--upgrade', '--no-install'], { scaffolder })).code).toBe(0);
  expect(here.read('apps/blog/package.json')).toContain('simple-99.0.0');
});
