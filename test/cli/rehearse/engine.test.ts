import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { chooseEngine } from '../../../cli/rehearse/engine.ts';
import { findServerPrograms } from '../../../cli/rehearse/local-postgres.ts';
import { scratchFolder } from '../../e2e/support/app.ts';

beforeEach(() => void vi.stubEnv('TEST_DATABASE_URL', ''));
afterEach(() => void vi.unstubAllEnvs());

function folderWith(files) {
  const root = scratchFolder();
  onTestFinished(() => rmSync(root, { recursive: true }));
  for (const [file, content] of Object.entries(files)) {
    mkdirSync(dirname(join(root, file)), { recursive: true });
    writeFileSync(join(root, file), content);
  }
  return root;
}

const HEROKU = { 'app.json': '{ "addons": ["heroku-postgresql:essential-0"] }' };
const listing = (...databases) => ({ 'package.json': JSON.stringify({ simple: { databases } }) });

test.each([
  [listing('sqlite', 'postgres'), [], 'postgres'],
  [listing('sqlite', 'postgres'), ['sqlite'], 'sqlite'],
  [{ ...listing('sqlite'), ...HEROKU }, [], 'sqlite'],
  [HEROKU, [], 'postgres'],
  [{}, [], 'sqlite'],
  [{}, ['pglite'], 'pglite'],
])('%j with the words %j is rehearsed on %s', (files, words, engine) => {
  expect(chooseEngine(folderWith(files), words).engine).toBe(engine);
});

test('a backup decides the engine, and anything else is refused by name', () => {
  const root = folderWith({ ...listing('sqlite'), dump: 'PGDMP', 'notes.txt': 'hello' });
  const backup = (file) => chooseEngine(root, ['backup', join(root, file)]);
  expect(backup('dump').engine).toBe('postgres');
  expect(() => backup('notes.txt')).toThrow('is not a backup');
  expect(() => backup('missing')).toThrow('There is no file');
  for (const words of [['mysql'], ['backup'], ['sqlite', 'now']]) {
    expect(() => chooseEngine(root, words)).toThrow('Write: npm run rehearse [');
  }
});

test('the newest server is found off the PATH, and client tools alone are not one', () => {
  const server = (folder) => ({ [`${folder}/initdb`]: '', [`${folder}/postgres`]: '' });
  const root = folderWith({ 'client/initdb': '', ...server('all/9/bin'), ...server('all/16/bin') });
  expect(findServerPrograms(join(root, 'client'), [join(root, 'all')])).toBe(join(root, 'all/16/bin'));
  expect(findServerPrograms(join(root, 'client'), [])).toBeUndefined();
});
