// The starter's page, served with an idle queue or with none.
import { createApp, job, serve } from '../../lib/index.ts';
import { notes } from '../../src/notes/routes.ts';

const idle = [job({ name: 'idle', run() {} }), job({ name: 'yearly', cron: '0 0 1 1 *', run() {} })];
const folders = { views: 'views', static: 'public', migrations: 'migrations' };

const { port } = await serve(async (config) => {
  const app = await createApp(config, { ...folders, jobs: process.argv[2] === 'on' && idle });
  for (let count = 0; count < 20; count++) {
    app.onStart(() => app.db.insertInto('notes').values({ author: 'Ada', body: 'Hello' }).execute());
  }
  return app.use(notes);
});
process.send?.({ port });
process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send?.({ cpuMs: (user + system) / 1000 });
});
