// The starter, with routes that store, discard and send files.
import express from 'express';
import { field, serve } from 'simple';
import buildApp from '../../src/app.ts';

await serve(async (config) => {
  const app = await buildApp(config);
  const upload = field.file();
  app.post('/discard', async (c) => c.json({ size: (await c.field('file', upload)).size }));
  app.post('/files', async (c) => c.json(await c.storage.save(await c.field('file', upload))));
  app.post('/transaction', async (c) => {
    const file = await c.field('file', upload);
    return c.json(await c.db.transaction().execute((db) => c.storage.save(file, { db })));
  });
  app.get('/files/:id', (c) => c.storage.reply(c.param('id')));
  app.get('/memory', (c) => c.json(process.memoryUsage.rss()));
  // The peer: Express alone, with no log, on a port of its own.
  const peer = express().use(express.static('images')).listen(0, '127.0.0.1');
  app.get('/peer', (c) => c.json(peer.address()));
  app.onStop(() => peer.close());
  return app;
});
