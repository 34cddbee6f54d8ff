import { randomBytes } from 'node:crypto';
import { renameSync } from 'node:fs';
import { join } from 'node:path';
import { scratchDatabase } from '../../lib/db/scratch.ts';
import { isPostgresUrl } from '../../lib/db/url.ts';
import { Problem } from '../../lib/problem.ts';
import { paint } from '../paint.ts';
import { type Commit, cloneLastCommit, shortList } from './commit.ts';
import { inspect, prunedImports } from './inspect.ts';
import { WebProcess } from './web-process.ts';
import { lastLines, Workspace } from './workspace.ts';

const SIGNALS = { SIGINT: 130, SIGTERM: 143, SIGHUP: 129 };

function step(name: string, detail: string): void {
  console.log(`${paint('cyan', name.padEnd(8))} ${detail}`);
}

function failOn(faults: string[]): void {
  if (faults.length > 0) throw new Problem(faults.join('\n'));
}

async function deploy(workspace: Workspace, commit: Commit, root: string): Promise<void> {
  const { manifest, installer, processes, faults, warnings } = inspect(commit, root);
  for (const warning of warnings) step('Warning', warning);
  failOn(faults);

  let { folder } = commit;
  const run = async (name: string, command: string[] | string, remedy: string): Promise<void> => {
    const shown = typeof command === 'string' ? command : command.join(' ');
    step(name, shown);
    const subprocess = workspace.start(command, folder);
    const status = await subprocess.ended;
    if (status === 'ENOENT') throw new Problem(`${installer.name} was not found. Install it, and try again.`);
    if (status !== 0)
      throw new Problem(`${shown} failed (${status}). ${remedy}\n${lastLines(subprocess)}`.trimEnd());
  };
  const { name, lockfile, install, prune } = installer;
  const mend = 'Mend what it reports, and commit.';
  await run(
    'Install',
    [name, ...install],
    `If ${lockfile} is out of date, run ${name} install and commit it.`,
  );
  const script = ['heroku-postbuild', 'build'].find((each) => manifest.scripts?.[each]);
  if (script) await run('Build', [name, 'run', script], mend);
  await run('Prune', [name, ...prune], mend);
  failOn(prunedImports(folder, manifest));

  folder = join(workspace.folder, 'app');
  renameSync(commit.folder, folder);
  const release = processes.get('release');
  if (release) await run('Release', release, mend);
  const web = processes.get('web') ?? '';
  const engine = isPostgresUrl(workspace.env.DATABASE_URL ?? '') ? 'PostgreSQL' : 'SQLite';
  step('Start', `${web}, from another folder, on a scratch ${engine} database`);
  const webProcess = await WebProcess.start(workspace, web, folder);
  step('Check', 'GET /up and GET /');
  await webProcess.checkPages();
  step('Stop', 'SIGTERM');
  await webProcess.stop();
}

/** Builds and runs the last commit as Heroku would, in a temporary folder that is removed afterwards. */
export async function rehearse(root: string): Promise<void> {
  const database = await scratchDatabase();
  const workspace = new Workspace(root);
  let cleaning: Promise<void> | undefined;
  const cleanUp = (): Promise<void> => (cleaning ??= workspace.remove().finally(() => database.remove()));
  for (const [signal, status] of Object.entries(SIGNALS)) {
    process.on(signal, () => cleanUp().finally(() => process.exit(status)));
  }
  Object.assign(workspace.env, { DATABASE_URL: database.url, SESSION_KEY: randomBytes(32).toString('hex') });
  try {
    const commit = await cloneLastCommit(root, workspace);
    step('Commit', commit.title);
    await deploy(workspace, commit, root).catch((error) => {
      if (!(error instanceof Problem) || commit.uncommitted.length === 0) throw error;
      throw new Problem(
        `${error.message}\nThe cause may be what is not committed: ${shortList(commit.uncommitted)}.`,
      );
    });
  } finally {
    await cleanUp();
  }
  console.log(
    `\n${paint('green', 'The rehearsal passed.')} On the platform, set SESSION_KEY and DATABASE_URL first.`,
  );
}
