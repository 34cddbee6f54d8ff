import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { chownSync, existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../../lib/problem.ts';
import { freePort } from './free-port.ts';
import { lastLines, type Subprocess, type Workspace } from './workspace.ts';

const EXTENSION = process.platform === 'win32' ? '.exe' : '';
const START_SECONDS = 60;
/** The limit of Heroku's smallest plan. */
const MAX_CONNECTIONS = 20;
/** Where Debian, Homebrew and Postgres.app keep a folder for each version, off the PATH. */
const VERSION_FOLDERS = [
  '/usr/lib/postgresql',
  '/opt/homebrew/opt',
  '/usr/local/opt',
  '/Applications/Postgres.app/Contents/Versions',
];

/** The folder of PostgreSQL's server programs: on the PATH, or else the newest version that is installed. */
export function findServerPrograms(
  path = process.env.PATH ?? '',
  parents = VERSION_FOLDERS,
): string | undefined {
  const versions = parents.filter(existsSync).flatMap((parent) =>
    readdirSync(parent)
      .filter((name) => /^(?:postgresql@)?\d+$/.test(name))
      .sort((a, b) => b.localeCompare(a, 'en', { numeric: true }))
      .map((name) => join(parent, name, 'bin')),
  );
  // Homebrew's libpq has initdb and no server.
  return [...path.split(delimiter).filter(Boolean), ...versions].find((folder) =>
    ['initdb', 'postgres'].every((name) => existsSync(join(folder, name + EXTENSION))),
  );
}

/** PostgreSQL refuses to run as root. */
function serverUser(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string): number => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

function failure(server: Subprocess): Problem {
  return new Problem(
    'A throwaway PostgreSQL could not be started. Set TEST_DATABASE_URL to a server, or run: npm run rehearse pglite\n' +
      lastLines(server),
  );
}

/** Starts a new server on loopback, which ends with the workspace. Returns its URL and version. */
export async function startLocalPostgres(
  programs: string,
  workspace: Workspace,
): Promise<{ url: string; version: string }> {
  // Not in the workspace's folder, which another user may not enter.
  const folder = mkdtempSync(join(tmpdir(), 'simple-postgres-'));
  workspace.onRemove(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  // The server may hold a copy of real rows, and other users of this machine can reach its port.
  const password = randomBytes(16).toString('hex');
  writeFileSync(passwordFile, password);
  const user = serverUser();
  if (user) for (const path of [folder, passwordFile]) chownSync(path, user.uid, user.gid);

  const account = ['--username=app', '--auth=scram-sha-256', `--pwfile=${passwordFile}`];
  const initdb = [
    join(programs, 'initdb'),
    '-D',
    data,
    ...account,
    '--encoding=UTF8',
    '--locale=C',
    '--no-sync',
  ];
  const making = workspace.start(initdb, folder, user);
  if ((await making.ended) !== 0) throw failure(making);

  const port = await freePort();
  const settings = Object.entries({
    port,
    listen_addresses: '127.0.0.1',
    unix_socket_directories: '',
    max_connections: MAX_CONNECTIONS,
    fsync: 'off',
    lc_messages: 'C',
  }).flatMap(([name, value]) => ['-c', `${name}=${value}`]);
  // SIGKILL would leave the server's shared memory behind.
  const options = { ...user, killSignal: 'SIGQUIT' } as const;
  const server = workspace.start([join(programs, 'postgres'), '-D', data, ...settings], folder, options);
  let running = true;
  void server.ended.then(() => {
    running = false;
  });
  const deadline = performance.now() + START_SECONDS * 1000;
  while (!server.output().includes('ready to accept connections')) {
    if (!running || performance.now() > deadline) throw failure(server);
    await sleep(50);
  }
  return {
    url: `postgres://app:${password}@127.0.0.1:${port}/postgres?sslmode=disable`,
    version: /starting PostgreSQL (\d+)/.exec(server.output())?.[1] ?? '',
  };
}
