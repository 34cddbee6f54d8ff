import { existsSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { loadCommandConfig, loadConfig } from '../../lib/config/load.ts';
import { isOnVolume } from '../../lib/server/volume.ts';
import { send } from '../server/support/client.ts';
import { makeSite } from '../server/support/site.ts';

const load = (env) => loadConfig({ SESSION_KEY: 'k'.repeat(32), ...env });
const RAILWAY = { RAILWAY_ENVIRONMENT_ID: 'test', DATABASE_URL: 'sqlite:data/app.db' };

test.each([
  [RAILWAY, 'x-real-ip'],
  [{ ...RAILWAY, TRUST_PROXY: '3' }, undefined],
  [{ ...RAILWAY, TRUST_PROXY: '3', CLIENT_IP_HEADER: 'CF-Connecting-IP' }, 'cf-connecting-ip'],
  [{}, undefined],
])("with %j the visitor's address is in %s", (env, header) => {
  expect(load(env).clientIpHeader).toBe(header);
});

test('on Railway the address comes from X-Real-IP, where that holds one', async () => {
  const { url } = await (await makeSite()).start(RAILWAY);
  const ip = async (headers) => JSON.parse((await send(`${url}/about`, { headers })).body).ip;
  expect(await ip({ 'x-real-ip': '203.0.113.7', 'x-forwarded-for': '192.0.2.1, 192.0.2.2' })).toBe(
    '203.0.113.7',
  );
  expect(await ip({ 'x-real-ip': 'unknown' })).toBe('127.0.0.1');
});

test('a command has the whole pool, whatever WEB_CONCURRENCY is', () => {
  expect(loadCommandConfig('.', { WEB_CONCURRENCY: '28' }).webConcurrency).toBe(1);
});

test.each([
  [{ AWS_ACCESS_KEY_ID: 'id', AWS_SECRET_ACCESS_KEY: 'a/b', BUCKET_NAME: 'files' }, undefined],
  [
    {
      AWS_ACCESS_KEY_ID: 'id',
      AWS_SECRET_ACCESS_KEY: 'a/b',
      BUCKET_NAME: 'files',
      AWS_ENDPOINT_URL_S3: 'https://s3.test',
    },
    's3://id:a%2Fb@s3.test/files?region=auto&tls=true',
  ],
  [
    {
      BUCKETEER_AWS_ACCESS_KEY_ID: 'id',
      BUCKETEER_AWS_SECRET_ACCESS_KEY: 'x',
      BUCKETEER_BUCKET_NAME: 'files',
    },
    's3://id:x@s3.us-east-1.amazonaws.com/files?region=us-east-1&tls=true',
  ],
])('the variables %j name the bucket %s', (env, url) => {
  expect(load(env).storageUrl).toBe(url);
});

test.each([
  ['/app/data', true],
  ['/my data/app.db', true],
  ['/app/database', false],
  ['/app/data/memory/app.db', false],
  ['/var/app.db', false],
])('whether %s is on a volume is %s', (path, expected) => {
  const mounts = [
    'overlay / overlay rw 0 0',
    '/dev/sda /app ext4 rw 0 0',
    '/dev/sdb /app/data ext4 rw 0 0',
    'tmpfs /app/data/memory tmpfs rw 0 0',
    '/dev/sdc /my\\040data ext4 rw 0 0',
  ];
  expect(isOnVolume(path, '/app', mounts.join('\n'))).toBe(expected);
});

describe.skipIf(process.platform !== 'linux')('SQLite off a volume', () => {
  async function newApp() {
    const site = await makeSite();
    site.write('package.json', '{ "type": "module", "simple": { "strict": true } }');
    return site;
  }

  test('is refused on Cloud Run, before a file is made', async () => {
    const site = await newApp();
    const { code, stderr } = await site.launch({ K_SERVICE: 'shop' }).ended;
    expect(stderr).toMatch(/^DATABASE_URL is not set, and this is Cloud Run.*gcloud run/s);
    expect(code).toBe(1);
    expect(existsSync(site.path('data/app.db'))).toBe(false);
    expect(load({ K_SERVICE: 'shop' }).trustProxy).toBe(1);
  });

  test.each([
    ['Cloud Run', 'an app from 0.1', makeSite, { K_SERVICE: 'shop' }],
    ['Railway', 'a file that DATABASE_URL names', newApp, RAILWAY],
    ['Kubernetes', "Dokku's k3s scheduler", newApp, { KUBERNETES_SERVICE_HOST: '127.0.0.1' }],
  ])('gets a warning on %s, for %s', async (place, _, make, env) => {
    const server = await (await make()).start(env);
    expect(server.output()).toContain(`app.db is not on a volume, and this is ${place}`);
  });
});
