import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PATIENT } from '../support/site.ts';
import { freshApp, SESSION_KEY } from './support/app.ts';

const JOB = `import { appendFileSync, existsSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { job, z } from 'simple';

export const sendDigest = job({
  name: 'send-digest',
  input: z.object({ id: z.number() }),
  attempts: 1,
  async run({ id }, { signal, attempt }) {
    appendFileSync('ran', \`\${id}.\${attempt} \`);
    if (existsSync('broken')) throw new Error('no \\x1b[2J digest');
    while (existsSync('hold')) await sleep(20, undefined, { signal });
  },
});
`;
const SCRIPT = `import type { App } from 'simple';
import { sendDigest } from '../jobs/send-digest.ts';

export default (app: App, [id]: string[]) => sendDigest.enqueue(app.db, { id: Number(id) });
`;

let app;
const ran = () => (app.exists('ran') ? app.read('ran') : '');
const jobs = (...args) => app.run('node_modules/.bin/simple', ['jobs', ...args], { mayFail: true });

beforeAll(async () => {
  app = await freshApp();
});
afterAll(() => app?.remove());

test('a generated job is tested, built, deployed, interrupted, retried and discarded', async () => {
  expect((await jobs()).stderr).toContain('npm run generate job');
  await app.script('generate', ['job', 'send_digest']);
  await app.script('test', ['test/jobs']);
  app.write('src/jobs/send-digest.ts', JOB);
  app.write('src/scripts/enqueue.ts', SCRIPT);
  await app.script('db', ['migrate']);
  await app.script('script', ['enqueue', '1']);
  await app.script('build');
  expect((await app.script('jobs')).stdout).toMatch(
    /1 waiting:\n {2}1 {2}send-digest: due .*\n +\{ id: 1 \}/,
  );
  expect(ran()).toBe('');

  // A deploy stops the web process in the middle of the job, whose only attempt is not spent.
  app.write('hold', '');
  const web = await app.start();
  await expect.poll(ran, PATIENT).toBe('1.1 ');
  await web.stop();

  app.write('broken', '');
  const env = { SESSION_KEY, JOB_CONCURRENCY: '0' };
  const worker = app.launch('node_modules/.bin/simple', ['jobs', 'work'], { env });
  await expect.poll(ran, PATIENT).toBe('1.1 1.1 ');
  await sleep(100);
  await worker.stop();

  const { stdout } = await jobs('list', 'failed');
  expect(stdout).toContain('Error: no \\x1b[2J digest');
  expect(stdout).toContain('src/jobs/send-digest.ts:11');
  expect((await jobs('retry', 'failed')).stdout).toBe('1 job will run again.\n');
  expect(await jobs('discard', '1', '7')).toMatchObject({
    stdout: 'Discarded 1 job.\n',
    stderr: expect.stringContaining('No failed or waiting job has the id 7'),
  });
  expect((await jobs('discard', 'all')).stderr).toContain('"all" is not a job');
  expect((await jobs('run', 'send-digest')).stderr).toContain('does not know "run send-digest"');
});
