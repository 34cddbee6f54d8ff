import { execFileSync, spawnSync } from 'node:child_process';
import { chmodSync, cpSync, existsSync, mkdirSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { copyTree } from './app.ts';
import { launch, run } from './processes.ts';

const AUTHORITIES = '/etc/ssl/certs/ca-certificates.crt';

const hasBuildah = spawnSync('buildah', ['--version']).status === 0;
/** Without root, buildah needs user namespaces, which many machines turn off. */
export const canBuildImages = hasBuildah && process.getuid?.() === 0;

if (!hasBuildah && process.env.CI) throw new Error('buildah is required in CI: apt-get install buildah');
if (!canBuildImages) console.warn('The tests of the image need buildah and root, so they are skipped.');

const which = (name) =>
  realpathSync(execFileSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' }).trim());

/** This machine's Node, npm and a few tools, with the user `node`, as the official images have them. */
function writeBase(folder) {
  const copy = (from, to = from) => cpSync(from, join(folder, to), { dereference: true });
  for (const name of ['node', 'sh', 'env', 'rm', 'mkdir', 'chown']) {
    copy(which(name), `usr/bin/${name}`);
    const libraries = spawnSync('ldd', [which(name)], { encoding: 'utf8' }).stdout.match(/\/\S+/g) ?? [];
    for (const library of libraries) copy(library);
  }
  if (existsSync(AUTHORITIES)) copy(AUTHORITIES);
  copyTree(dirname(dirname(which('npm'))), join(folder, 'usr/lib/npm'));
  symlinkSync('../lib/npm/bin/npm-cli.js', join(folder, 'usr/bin/npm'));
  symlinkSync('usr/bin', join(folder, 'bin'));
  for (const name of ['etc', 'tmp', 'root', 'home/node']) mkdirSync(join(folder, name), { recursive: true });
  chmodSync(join(folder, 'tmp'), 0o1777);
  writeFileSync(
    join(folder, 'etc/passwd'),
    'root:x:0:0::/root:/bin/sh\nnode:x:1000:1000::/home/node:/bin/sh\n',
  );
  writeFileSync(join(folder, 'etc/group'), 'root:x:0:\nnode:x:1000:\n');
}

/** buildah, with its images in `scratch`. It pulls nothing. */
export function buildahIn(scratch) {
  const storage = ['--storage-driver=vfs', `--root=${scratch}/images`, `--runroot=${scratch}/run`];
  const env = { BUILDAH_ISOLATION: 'chroot', BUILDAH_FORMAT: 'docker' };
  const buildah = async (...args) => (await run('buildah', [...storage, ...args], { env })).stdout.trim();
  return {
    buildah,
    launch: (...args) => launch('buildah', [...storage, ...args], { env }),
    /** Commits an image to stand in for the official one. `npmrc` is its root's npm settings. */
    async makeBase(name, npmrc) {
      const container = await buildah('from', 'scratch');
      const folder = await buildah('mount', container);
      writeBase(folder);
      writeFileSync(join(folder, 'root/.npmrc'), npmrc);
      await buildah('config', '--env=PATH=/usr/bin', `--env=NODE_EXTRA_CA_CERTS=${AUTHORITIES}`, container);
      await buildah('commit', '--rm', '--quiet', container, name);
    },
  };
}
