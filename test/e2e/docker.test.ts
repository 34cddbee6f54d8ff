import { chownSync, existsSync, mkdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { send } from '../server/support/client.ts';
import { freePort, freshApp, prebuildEnv, SESSION_KEY } from './support/app.ts';
import { buildahIn, canBuildImages } from './support/image.ts';

describe.skipIf(!canBuildImages)('the image of a new app', () => {
  let app: Awaited<ReturnType<typeof freshApp>>;
  let images: ReturnType<typeof buildahIn>;
  let container: string;
  let settings: Record<string, never>;
  const PRIVATE = ['.env', 'data/app.db', 'monday.backup', 'tls/server.key', '.npmrc'];

  beforeAll(async () => {
    app = await freshApp();
    for (const file of PRIVATE) app.write(file, '');
    app.write('.gitignore', `${app.read('.gitignore')}*.key\n`);
    await app.script('generate', ['docker']);

    // The install uses this machine's registry, cache and SQLite binary.
    const setting = async (name) => (await app.run('npm', ['config', 'get', name])).stdout.trim();
    const [cache, registry] = [await setting('cache'), await setting('registry')];
    const [[variable, prebuilds]] = Object.entries(prebuildEnv());
    const npmrc = [
      `registry=${registry}`,
      'prefer-offline=true',
      'audit=false',
      'update-notifier=false',
      `${variable.replace('npm_config_', '')}=/prebuilds`,
    ];
    images = buildahIn(app.scratch);
    await images.makeBase('base', npmrc.join('\n'));
    await images.buildah(
      ...['build', '--pull-never', '--tag=app', '--build-arg=BUILD_IMAGE=base', '--build-arg=RUN_IMAGE=base'],
      ...[`--volume=${cache}:/root/.npm`, `--volume=${prebuilds}:/prebuilds`, app.root],
    );
    container = await images.buildah('from', '--pull-never', 'app');
    settings = JSON.parse(await images.buildah('inspect', '--type=image', 'app')).Docker.config;
  });
  afterAll(() => app?.remove());

  function launch(command, { volume = undefined, port = 0 } = {}) {
    const env = Object.entries({ SESSION_KEY, HOST: '127.0.0.1', PORT: port }).map(
      ([name, value]) => `--env=${name}=${value}`,
    );
    const mount = volume ? [`--volume=${volume}:/app/data`] : [];
    const program = images.launch('run', ...env, ...mount, container, '--', ...command);
    onTestFinished(() => program.stop('SIGKILL'));
    return program;
  }

  function makeVolume(name, owner) {
    const volume = join(app.scratch, name);
    mkdirSync(volume);
    chownSync(volume, owner, owner);
    return volume;
  }

  test('holds no secret, data or compiler', async () => {
    const root = join(await images.buildah('mount', container), 'app');
    const tools = ['typescript', 'esbuild', 'vitest', '@electric-sql/pglite'].map(
      (name) => `node_modules/${name}`,
    );
    const files = ['dist/server.js', ...PRIVATE, ...tools, '.git', '.simple'];
    expect(files.filter((file) => existsSync(join(root, file)))).toEqual(['dist/server.js']);
    // A new named volume takes its owner from this folder.
    expect(statSync(join(root, 'data')).uid).toBe(1000);
  });

  test('serves as another user than root, passes its health check, stops cleanly and keeps its notes', async () => {
    const [volume, port] = [makeVolume('volume', 1000), await freePort()];
    const url = `http://127.0.0.1:${port}`;
    const health = async () => (await launch(settings.Healthcheck.Test.slice(1), { port }).ended).code;
    expect(await health()).toBe(1);

    async function whileRunning(work) {
      const server = launch(settings.Cmd, { volume, port });
      const [, pid] = await server.waitFor(/"pid":(\d+).*listening on/);
      await work();
      expect(readFileSync(`/proc/${pid}/status`, 'utf8')).toMatch(/^Uid:\s+1000\s/m);
      // As Docker does, to the first process alone.
      process.kill(Number(pid), 'SIGTERM');
      const { code, output } = await server.ended;
      expect(output).not.toContain('not on a volume');
      expect(code).toBe(0);
    }
    await whileRunning(async () => {
      expect(await health()).toBe(0);
      expect((await send(`${url}/notes`, { form: { author: 'Grace', body: 'On the volume' } })).status).toBe(
        303,
      );
    });
    const backup = await launch(['npm', 'run', 'db', 'backup', 'data/monday.backup'], { volume }).ended;
    expect(backup.output).toContain('Wrote and checked');
    await whileRunning(async () => expect((await send(url)).body).toContain('On the volume'));
  });

  test('refuses to start without a volume, and says how to mend one that root owns', async () => {
    expect(await launch(settings.Cmd).ended).toMatchObject({
      code: 1,
      output: expect.stringContaining('docker run --volume <app>-data:/app/data'),
    });
    expect(await launch(settings.Cmd, { volume: makeVolume('roots', 0) }).ended).toMatchObject({
      code: 1,
      output: expect.stringContaining('chown -R 1000:1000 /app/data'),
    });
  });
});
