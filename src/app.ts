import { type App, type Config, createApp, sql } from 'simple';
import { notes } from './notes/routes.ts';

declare module 'simple' {
  /** What every view may use, whether a hook puts it in `c.locals` or a handler passes it to `c.render`. */
  interface Locals {
    pageTitle?: string;
  }
}

export default async function buildApp(config: Config): Promise<App> {
  const app = await createApp(config, {
    views: 'views',
    errorPages: { view: 'error-page' },
    static: 'public',
    migrations: 'migrations',
    session: { maxAgeDays: 30 },
    log: { skip: ['/up'] },
  });

  // For health checks. While the database is down, the query fails the request with 503.
  app.get('/up', async (c) => {
    await sql`select 1`.execute(c.db);
    return c.text('OK');
  });

  app.use(notes);
  return app;
}
