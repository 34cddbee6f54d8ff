import {
  copyFileSync,
  existsSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, sep } from 'node:path';
import { cached, entries } from './cache.ts';
import { packed } from './package.ts';
import { commitAll, launch, launchServer, run } from './processes.ts';

export { packed } from './package.ts';
export { prebuildEnv } from './prebuilds.ts';
export { freePort, launch, launchServer, run, userEnv } from './processes.ts';

export const SESSION_KEY = 'an-end-to-end-key-that-signs-nothing-real';

/** Installed packages are hard links, but for the runtime and for npm's own record, which get rewritten. */
const SHARED = /node_modules[\\/](?!simple[\\/]|\.package-lock\.json$)/;

export function copyTree(from, to) {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [from + sep + entry.name, to + sep + entry.name];
    if (entry.isDirectory()) copyTree(source, target);
    else if (entry.isSymbolicLink()) symlinkSync(readlinkSync(source), target);
    else if (SHARED.test(source)) linkOrCopy(source, target);
    else copyFileSync(source, target);
  }
}

function linkOrCopy(source, target) {
  try {
    linkSync(source, target);
  } catch {
    copyFileSync(source, target);
  }
}

async function sharedApp() {
  const { key, scaffolder } = await packed();
  const folder = await cached('app', key, async (folder) => {
    const cwd = join(folder, 'my-app');
    await run('node', [scaffolder, cwd, '--no-install', '--no-git']);
    // Starting from the last install leaves npm only the runtime to replace.
    const [last] = entries('app');
    if (last) {
      copyTree(join(last, 'my-app/node_modules'), join(cwd, 'node_modules'));
      copyFileSync(join(last, 'my-app/package-lock.json'), join(cwd, 'package-lock.json'));
    }
    await run('npm', ['install'], { cwd });
    await commitAll(cwd, 'Create the app', { init: true });
  });
  return join(folder, 'my-app');
}

export function scratchFolder() {
  return realpathSync(mkdtempSync(join(tmpdir(), 'simple-test-')));
}

/** Helpers for the app in `root`. Options are `{ env, input, mayFail }`, as for `run`. */
export function appAt(root, { scratch = root } = {}) {
  const started = [];
  const track = (program) => started[started.push(program) - 1];
  const path = (file) => join(root, file);
  const here = (options) => ({ cwd: root, ...options });
  const app = {
    root,
    /** A folder for the test's other files, removed with the app. */
    scratch,
    path,
    exists: (file) => existsSync(path(file)),
    read: (file) => readFileSync(path(file), 'utf8'),
    write(file, content) {
      mkdirSync(dirname(path(file)), { recursive: true });
      writeFileSync(path(file), content);
    },
    /** Replaces text in a file, and fails where it is not there. */
    edit(file, from, to) {
      const before = app.read(file);
      const after = before.replace(from, () => to);
      if (after === before) throw new Error(`${file} does not contain ${from}`);
      app.write(file, after);
    },
    run: (command, args, options) => run(command, args, here(options)),
    /** `npm run <name> -- <args>`, without npm's own lines. */
    script: (name, args = [], options = {}) =>
      app.run('npm', ['run', '--silent', name, '--', ...args], options),
    git: (...args) => app.run('git', args),
    commit: (message) => commitAll(root, message),
    launch: (command, args, options) => track(launch(command, args, here(options))),
    /** `npm run dev`, once it answers. */
    dev: async (env = {}) => track(await launchServer('npm', ['run', 'dev'], here({ env }))),
    /** The built app as its Procfile starts it, once it answers. */
    start: async (env = {}) =>
      track(
        await launchServer(
          'node',
          ['dist/server.js'],
          here({ env: { SESSION_KEY, HOST: '127.0.0.1', ...env } }),
        ),
      ),
    /** Stops what was started, and removes the folder. */
    async remove() {
      await Promise.all(started.map((program) => program.stop()));
      rmSync(scratch, { recursive: true, force: true, maxRetries: 5 });
    },
  };
  return app;
}

/**
 * A private copy of an app generated from the working tree, installed, and committed on `main`. Call
 * `remove` after the test. Packages other than `simple` are shared: remove their files, but never edit them.
 */
export async function freshApp({ scratch = undefined } = {}) {
  const shared = await sharedApp();
  scratch ??= scratchFolder();
  const root = join(scratch, 'my-app');
  if (existsSync(root)) throw new Error(`${root} exists already.`);
  copyTree(shared, root);
  return appAt(root, { scratch });
}
