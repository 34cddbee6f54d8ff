import { rmSync } from 'node:fs';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { hasS3, startS3 } from '../support/s3.ts';
import { freshApp } from './support/app.ts';

const ROUTES = `
  app.post('/photos', async (c) => c.text((await c.storage.save(await c.field('photo', field.image()))).id));
  app.get('/photos/:id', (c) => c.storage.reply(c.param('id'), { width: 100 }));
  return app;`;

test.skipIf(!hasS3)(
  'a built and pruned app stores, resizes, backs up, restores and moves a photo',
  async () => {
    const [app, s3] = await Promise.all([freshApp(), startS3()]);
    onTestFinished(() => Promise.all([app.remove(), s3.stop()]));
    app.edit('src/app.ts', 'createApp,', 'createApp, field,');
    app.edit('src/app.ts', '  return app;', ROUTES);
    await app.run('npm', ['install', `sharp@${sharp.versions.sharp}`]);
    await app.script('build');
    await app.run('npm', ['prune', '--omit=dev']);

    const bucket = await s3.createBucket();
    const create = { width: 800, height: 400, channels: 3, background: 'teal' };
    const body = new FormData();
    // Not compressed, so that it has several chunks.
    body.set('photo', new File([await sharp({ create }).png({ compressionLevel: 0 }).toBuffer()], 'a.png'));
    const first = await app.start();
    const id = await (await fetch(`${first.url}/photos`, { method: 'POST', body })).text();
    await first.stop();

    const env = { BACKUP_URL: bucket.url };
    const second = await app.start(env);
    await second.waitFor(/sent a backup/);
    await second.stop();
    expect((await app.script('db', ['status'], { env })).stdout).toContain('Last backup: ');
    rmSync(app.path('data'), { recursive: true });
    await app.script('db', ['restore', 'latest'], { env });

    const moved = { STORAGE_URL: bucket.url };
    expect((await app.script('storage', ['copy'], { env: moved })).stdout).toContain(
      'Moved and checked 1 file',
    );
    const third = await app.start(moved);
    const copy = await (await fetch(`${third.url}/photos/${id}`)).arrayBuffer();
    expect(await sharp(copy).metadata()).toMatchObject({ width: 100, height: 50 });
  },
);
