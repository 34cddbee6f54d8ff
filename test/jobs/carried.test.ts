import { join } from 'node:path';
import { job, z } from 'simple';
import { expect, test } from 'vitest';
import { backup, restore } from '../../cli/db/actions.ts';
import { copyToPostgres } from '../../cli/db/copy.ts';
import { temporaryFolder } from '../db/support/engines.ts';
import { eventually, instance, onBothEngines } from './support.ts';

const input = { at: new Date(0), text: 'a\0b' };

/** A database with one waiting job, and a check that an app on another finds and runs it. */
async function withJob(url) {
  const seen = [];
  const kept = job({ name: 'kept', input: z.any(), run: (given) => seen.push(given) });
  const { app } = await instance(url, [kept]);
  await kept.enqueue(app.db, input, { key: 'k' });
  await app.close();
  return {
    config: { ...app.config, root: temporaryFolder() },
    async expectIn(other) {
      const { db, queue } = await instance(other, [kept]);
      expect(await kept.enqueue(db, 'twin', { key: 'k' })).toBeUndefined();
      expect(await kept.enqueue(db, 'next')).toBeGreaterThan(1);
      queue.start({ concurrency: 1 });
      await eventually(() => seen).toEqual([input, 'next']);
    },
  };
}

onBothEngines(({ engine, database }) => {
  test('backup and restore carry the queue', async () => {
    const { config, expectIn } = await withJob(await database());
    const [file, other] = [join(config.root, 'monday.backup'), await database()];
    await backup(config, file);
    await restore({ ...config, databaseUrl: other }, file);
    await expectIn(other);
  });

  test.runIf(engine === 'postgres')('copy carries the queue from SQLite', async () => {
    const file = join(temporaryFolder(), 'app.db');
    const { config, expectIn } = await withJob(`sqlite:${file}`);
    const other = await database();
    await copyToPostgres(
      file,
      other,
      { root: config.root, folder: join(config.root, 'migrations') },
      () => {},
    );
    await expectIn(other);
  });
});
