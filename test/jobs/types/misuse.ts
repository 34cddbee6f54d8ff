import { type Config, createApp, type Db, job, jobsDashboard, z } from 'simple';

declare const db: Db;
declare const config: Config;

const remind = job({
  name: 'remind',
  input: z.object({ id: z.number(), at: z.date(), tags: z.string().transform((text) => text.split(',')) }),
  async run({ id, at, tags }, { db }) {
    await remind.enqueue(db, { id, at, tags: tags.join() });
    // @ts-expect-error: the job gets the schema's output
    tags.toUpperCase();
  },
});
const sweep = job({ name: 'sweep', cron: '0 3 * * *', run() {} });

await createApp(config, { jobs: [remind, sweep] });
await sweep.enqueue(db);
await sweep.enqueue(db, undefined, { key: 'a' });

// @ts-expect-error: no input
await remind.enqueue(db);
// @ts-expect-error: text for a Date
await remind.enqueue(db, { id: 1, at: '2027-01-01', tags: '' });
// @ts-expect-error: options in place of the input
await sweep.enqueue(db, { key: 'a' });
// @ts-expect-error: no database
await sweep.enqueue();
// @ts-expect-error: not a job
await createApp(config, { jobs: ['remind'] });
// @ts-expect-error: no guard
jobsDashboard();
