import { spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { packageRoot } from '../../../cli/package-root.ts';
import { listFiles } from '../../../lib/files/list.ts';
import { appAt, copyTree, run, scratchFolder } from '../support/app.ts';
import { cached, digest } from '../support/cache.ts';
import { commitAll } from '../support/processes.ts';

/** Every release, with its commit. Add a line for the next one. */
export const RELEASES = [{ version: '0.1.0', commit: '3db03fbc41ece1c82fea7e3145a1d5330a68e046' }];

/** What the app's owner wrote by hand. It uses only what the first release has. */
const OWN_FILES = fileURLToPath(new URL('app', import.meta.url));

const RESOURCES = [
  'product name:string:unique description:text stock:integer weight:float price:decimal active:boolean ' +
    'launch:date sale_ends:datetime contact:email site:url',
  'review product:references body:text:optional paid:decimal:optional day:date:optional',
];

export function inHistory(commit) {
  return spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: packageRoot }).status === 0;
}

async function buildScaffolder(commit, cwd) {
  mkdirSync(cwd);
  await run('git', ['archive', '--output', join(cwd, 'sources.tar'), commit], { cwd: packageRoot });
  await run('tar', ['-xf', 'sources.tar'], { cwd });
  symlinkSync(join(packageRoot, 'node_modules'), join(cwd, 'node_modules'), 'junction');
  await run('npm', ['run', 'prepare'], { cwd });
  return join(cwd, 'build/cli/create-simple-app.js');
}

function editStarter(app) {
  app.edit(
    'src/app.ts',
    "from 'simple';\n",
    "from 'simple';\nimport { own, session } from './own/routes.ts';\n",
  );
  app.edit('src/app.ts', /session: \{.*\},/, 'session: session(config),');
  app.edit('src/app.ts', '  return app;', '  app.use(own);\n  return app;');
  app.edit('views/layouts/main.mustache', '</body>', '  <footer>My footer</footer>\n</body>');
  app.edit('views/notes/index.mustache', 'Your name', 'Your nickname');
  app.edit(
    'package.json',
    '"scripts": {',
    '"scripts": {\n    "script": "echo my script",\n    "jobs": "echo my jobs",',
  );
}

async function makeApp(commit, folder) {
  const app = appAt(join(folder, 'my-app'));
  const scaffolder = await buildScaffolder(commit, join(folder, 'release'));
  await run('node', [scaffolder, app.root, '--no-install', '--no-git']);
  rmSync(join(folder, 'release'), { recursive: true });
  await app.run('npm', ['install']);
  await app.script('generate', ['auth']);
  for (const line of RESOURCES) await app.script('generate', ['resource', ...line.split(' ')]);
  cpSync(OWN_FILES, app.root, { recursive: true });
  editStarter(app);
  // A busy machine can take longer than Vitest's five seconds for a test.
  app.write('vitest.config.js', 'export default { test: { testTimeout: 60_000 } };');
  await app.script('build');
  await commitAll(app.root, 'Write the app', { init: true });
}

/** A private copy of an app that was made, installed and built with a release. Call `remove` after the test. */
export async function releasedApp(commit) {
  const recipe = [
    fileURLToPath(import.meta.url),
    ...listFiles(OWN_FILES).map((file) => join(OWN_FILES, file)),
  ];
  const key = digest([commit, ...recipe.map((file) => readFileSync(file))]);
  const folder = await cached('released', key, (folder) => makeApp(commit, folder));
  const scratch = scratchFolder();
  copyTree(join(folder, 'my-app'), join(scratch, 'my-app'));
  return appAt(join(scratch, 'my-app'), { scratch });
}
