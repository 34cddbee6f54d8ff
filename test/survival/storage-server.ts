import { createApp, field, serve } from 'simple';

await serve(async (config) => {
  const app = await createApp(config, { migrations: 'migrations', log: false });
  const attach = async (db, file) => {
    await db.insertInto('photos').values({ file_id: file.id }).execute();
    return file;
  };
  app.post('/temporary', async (c) => {
    const file = await c.storage.save(await c.field('file', field.file()), { temporary: true });
    return c.json(await attach(c.db, file));
  });
  app.post('/transaction', async (c) => {
    const upload = await c.field('file', field.file());
    return c.json(
      await c.db.transaction().execute(async (db) => attach(db, await c.storage.save(upload, { db }))),
    );
  });
  return app;
});
