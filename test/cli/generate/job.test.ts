import { testApp } from 'simple/testing';
import { expect, onTestFinished, test } from 'vitest';
import { listJob, planJob } from '../../../cli/generate/job.ts';
import { Plan } from '../../../cli/generate/plan.ts';
import { starterCopy } from './support.ts';

function starter() {
  const app = starterCopy();
  onTestFinished(app.remove);
  return app;
}

test('generated jobs are listed in the app, and run', async () => {
  const { root, read, load } = starter();
  for (const name of ['send_digest', 'delete', 'notes']) planJob(root, name).apply();
  expect(read('src/app.ts')).toContain('    jobs: [sendDigest, deleteJob, notesJob],\n');
  const app = await testApp(await load());
  const { sendDigest } = await import(`${root}/src/jobs/send-digest.ts`);
  await sendDigest.enqueue(app.db, { id: 1 });
  expect(app.jobs).toMatchObject([{ name: 'send-digest' }]);
  await app.runJobs();
  expect(app.jobs).toEqual([]);
});

test.for(['', '2fa', '../x', 'x'.repeat(61)])('the name %j is refused', (name) => {
  expect(() => planJob(starter().root, name)).toThrow('cannot name a job');
});

test('a job is never written over', () => {
  const { root, files } = starter();
  planJob(root, 'sweep').apply();
  const before = files();
  expect(() => planJob(root, 'Sweep').apply()).toThrow('these files exist');
  expect(files()).toEqual(before);
});

const appWith = (options) =>
  `import { a } from './a.ts';\n\nconst app = await createApp(config, ${options});\n`;

test.for([
  ['{\n  views: 1,\n}', '{\n  views: 1,\n  jobs: [b],\n}'],
  ['{\n  views: 1 // why\n}', '{\n  jobs: [b],\n  views: 1 // why\n}'],
  ['{\n  jobs: [],\n}', '{\n  jobs: [b],\n}'],
  ['{\n  jobs: [\n    a,\n  ],\n}', '{\n  jobs: [a, b],\n}'],
  ['{\n  jobs: [b],\n}', '{\n  jobs: [b],\n}'],
  ['{\n  jobs: allJobs,\n}', undefined],
  ['{\n  ...options,\n}', undefined],
  ['options', undefined],
])('listing a job in %j', ([before, after]) => {
  const { root, write } = starter();
  write('src/app.ts', appWith(before));
  const plan = new Plan(root);
  listJob(plan, 'b', './a.ts');
  expect(plan.edited.get('src/app.ts')).toBe(after && appWith(after).replace('{ a }', '{ a, b }'));
  expect(plan.manual).toHaveLength(after ? 0 : 1);
});
