import { join } from 'node:path';
import { beforeEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { backup, restore } from '../../../cli/db/actions.ts';
import { copyToPostgres } from '../../../cli/db/copy.ts';
import { copy, status, sweep } from '../../../cli/storage/actions.ts';
import { partsOf } from '../../../lib/app/parts.ts';
import { loadCommandConfig } from '../../../lib/config/load.ts';
import {
  bytesOf,
  HOUR,
  hash,
  holding,
  noise,
  SET_UPS,
  storageSite,
  useServers,
} from '../../storage/support.ts';
import { hasPostgres } from '../../support/postgres.ts';
import { hasS3, startS3Proxy } from '../../support/s3.ts';
import { folderWith } from '../../support/site.ts';

const servers = useServers();
const CONTENTS = [0, 10, 300_000, 700_000, 20, 30].map(noise);
let printed;

beforeEach(() => {
  const spy = vi.spyOn(console, 'log').mockImplementation(() => {});
  printed = () => spy.mock.calls.join('\n');
  return () => spy.mockRestore();
});

/** A database that holds CONTENTS, each with a row. */
async function filled({ postgres }) {
  const root = folderWith();
  const env = { DATABASE_URL: postgres ? await servers.postgres.createDatabase() : `sqlite:${root}/app.db` };
  const app = await storageSite({ env });
  const ids = [];
  for (const content of CONTENTS) ids.push((await app.upload(content)).id);
  await app.db
    .insertInto('photos')
    .values(ids.map((file_id) => ({ file_id })))
    .execute();
  const expectWhole = async (site) => {
    const found = await Promise.all(ids.map((id) => bytesOf(site.fetch(`/files/${id}`))));
    expect(found.map(hash)).toEqual(CONTENTS.map(hash));
  };
  const expectFreed = async (site) => {
    await site.rows('delete from photos');
    await site.sweep();
    expect(await site.holdings()).toEqual(holding(0));
  };
  return {
    app,
    root,
    env,
    ids,
    expectWhole,
    expectFreed,
    config: (more) => loadCommandConfig(root, { ...env, ...more }),
  };
}

describe.for(SET_UPS.filter(({ s3 }) => !s3))('$name', (setUp) => {
  test.skipIf(setUp.missing)('db backup and restore carry the files and their triggers', async () => {
    const { app, root, env, config, expectWhole, expectFreed } = await filled(setUp);
    await backup(config(), join(root, 'first'));
    await app.rows('delete from photos');
    await sweep(config());
    expect(printed()).toContain('Removed 6 files.');
    await app.close();
    await restore(config(), join(root, 'first'));
    const restored = await storageSite({ env });
    await expectWhole(restored);
    await expectFreed(restored);
  });

  test.skipIf(setUp.missing || !hasS3)('storage status names the files that the bucket lacks', async () => {
    const { app, ids, config } = await filled(setUp);
    const { url } = await servers.s3.createBucket();
    await copy(config({ STORAGE_URL: url }));
    await status(config({ STORAGE_URL: url }));
    await expect(status(config({ STORAGE_URL: `${url}/other` }))).rejects.toThrow('lacks 6 files');

    await app.rows(`update simple_files set store_key = 'gone' where id = '${ids[1]}'`);
    await expect(status(config({ STORAGE_URL: url }))).rejects.toThrow(
      `lacks 1 file:\n  files/gone  ${ids[1]}`,
    );
  });

  test.skipIf(setUp.missing || !hasS3)(
    'storage copy goes on after a failure, under a download, and back',
    async () => {
      const { env, ids, config, expectWhole } = await filled(setUp);
      const bucket = await servers.s3.createBucket();
      const proxy = await startS3Proxy(servers.s3.port);
      onTestFinished(proxy.stop);
      const app = await storageSite({ env, bucket });
      const reading = (await app.storage.open(ids[3])).stream()[Symbol.asyncIterator]();
      const pieces = [(await reading.next()).value];

      let puts = 0;
      proxy.fault = (req, res, pass) =>
        req.method === 'PUT' && ++puts > 2 ? res.writeHead(403).end() : pass();
      await expect(copy(config({ STORAGE_URL: bucket.urlAt(proxy.port) }))).rejects.toThrow('Run this again');
      await expectWhole(app);
      const withBucket = config({ STORAGE_URL: bucket.url });
      await status(withBucket);
      expect(printed()).toMatch(/database: 4 files.*bucket: +2 files.*accepts the key/s);

      await copy(withBucket);
      expect(printed()).toContain('Moved and checked 4 files');
      for await (const piece of reading) pieces.push(piece);
      expect(hash(Buffer.concat(pieces))).toBe(hash(CONTENTS[3]));
      await app.sweep(2 * HOUR);
      expect([await app.holdings(), bucket.keys().length]).toEqual([holding(6), 6]);
      await expectWhole(await storageSite({ env, bucket }));
      await expect(status(config())).rejects.toThrow('STORAGE_URL names none');

      await copy(withBucket, 'database');
      expect(bucket.keys()).toEqual([]);
      await expectWhole(await storageSite({ env }));
    },
  );
});

test.skipIf(!hasS3)(
  'storage copy keeps the original of a copy that reads back wrong, and names a damaged one',
  async () => {
    const { app, ids, config } = await filled({});
    const bucket = await servers.s3.createBucket();
    const proxy = await startS3Proxy(servers.s3.port);
    onTestFinished(proxy.stop);
    proxy.fault = (req, res, pass) => (req.headers.range === 'bytes=0-9' ? res.end('0123456789') : pass());
    await app.rows(`update simple_file_chunks set data = zeroblob(20) where store_key = '${ids[4]}'`);
    const { message } = await copy(config({ STORAGE_URL: bucket.urlAt(proxy.port) })).catch((error) => error);
    expect(message).toContain(`${ids[1]} (a.bin): Its copy did not read back`);
    expect(message).toContain(`${ids[4]} (a.bin): Its bytes are not those`);
    expect(await (await app.storage.open(ids[1])).bytes()).toEqual(CONTENTS[1]);
    expect(bucket.keys()).toHaveLength(4);
  },
);

test('storage copy says what it needs', async () => {
  const { config } = await filled({});
  await expect(copy(config())).rejects.toThrow('STORAGE_URL names no bucket');
  await expect(copy(config(), 's3://k:hush@localhost/b')).rejects.toThrow(
    /^copy takes "database" or nothing(?!.*hush)/,
  );
});

test.skipIf(!hasPostgres)('db copy carries the files to PostgreSQL', async () => {
  const { app, root, expectWhole, expectFreed } = await filled({});
  const url = await servers.postgres.createDatabase();
  const source = { folder: partsOf(app.built).folders.migrations, root };
  await copyToPostgres(join(root, 'app.db'), url, source, () => {});
  const moved = await storageSite({ env: { DATABASE_URL: url } });
  await expectWhole(moved);
  await expectFreed(moved);
});
