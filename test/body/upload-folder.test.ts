import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, utimesSync } from 'node:fs';
import { basename, join } from 'node:path';
import { afterEach, expect, onTestFinished, test, vi } from 'vitest';
import { createUploadFolder, sweepUploads } from '../../lib/body/upload-folder.ts';
import { folderWith, PATIENT, site } from '../support/site.ts';

const MODULE = new URL('../../lib/body/upload-folder.ts', import.meta.url).href;
const TWO_DAYS_AGO = new Date(Date.now() - 48 * 3_600_000);

afterEach(() => vi.unstubAllEnvs());

/** Another process that is in the middle of an upload. */
async function uploader() {
  const code = `const { path } = await (await import('${MODULE}')).createUploadFolder(); console.log(path); process.stdin.resume();`;
  const child = spawn(process.execPath, ['--import', 'tsx', '--input-type=module', '-e', code]);
  onTestFinished(() => void child.kill());
  const [line] = await once(child.stdout, 'data');
  return { child, path: String(line).trim() };
}

test("an upload sweeps the folder of a killed process, and never a live one's", async () => {
  vi.stubEnv('TMPDIR', folderWith());
  const [killed, alive] = await Promise.all([uploader(), uploader()]);
  utimesSync(alive.path, TWO_DAYS_AGO, TWO_DAYS_AGO);
  killed.child.kill('SIGKILL');
  await once(killed.child, 'exit');
  expect(existsSync(killed.path)).toBe(true);

  const app = await site((app) => app.post('/', async (c) => c.json((await c.body.files()).length)));
  await app.postForm('/', { file: new File(['a'], 'a') });
  await expect.poll(() => existsSync(killed.path), PATIENT).toBe(false);
  await sweepUploads();
  expect(existsSync(alive.path)).toBe(true);
});

test('a folder whose process cannot be looked up goes after a day', async () => {
  const temporary = folderWith();
  vi.stubEnv('TMPDIR', temporary);
  const own = basename((await createUploadFolder()).path);
  const fresh = ['simple-upload-00000000-999999999-abcdef', 'simple-upload-abcdef'];
  const old = [
    'simple-upload-00000000-1-abcdef',
    'simple-upload-ghijkl',
    `${own.slice(0, -6)}before`,
    'simple-upload-notes.d',
  ];
  for (const name of [...fresh, ...old]) mkdirSync(join(temporary, name));
  for (const name of old) utimesSync(join(temporary, name), TWO_DAYS_AGO, TWO_DAYS_AGO);
  await sweepUploads();
  expect(readdirSync(temporary).sort()).toEqual([own, ...fresh, 'simple-upload-notes.d'].sort());
});
