import { existsSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import spawn from 'cross-spawn';
import { Problem } from '../../lib/problem.ts';
import { lastLines, type Workspace } from './workspace.ts';

const SHOWN_FILES = 10;

export interface Commit {
  /** Its short hash and subject. */
  title: string;
  /** The app, as the commit has it. */
  folder: string;
  /** Changed or new files that a push would leave behind. */
  uncommitted: string[];
  /** The app's folder within the repository; empty at its top. */
  prefix: string;
}

function git(root: string, args: string[], failure: string): string {
  const { error, status, stdout } = spawn.sync('git', args, {
    cwd: root,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (error) throw new Problem(`git could not be run (${error.message}). Install it, and try again.`);
  if (status !== 0) throw new Problem(failure);
  return stdout;
}

export function shortList(files: string[]): string {
  const more = files.length - SHOWN_FILES;
  return files.slice(0, SHOWN_FILES).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/** What `git push` would send: the last commit, with no `.git`, ignored file or later change. */
export async function cloneLastCommit(root: string, workspace: Workspace): Promise<Commit> {
  const commitAll = 'git add -A && git commit -m "First commit"';
  const noRepository = `This folder is not a git repository, so there is nothing to push. Run: git init && ${commitAll}`;
  const [top = '', prefix = ''] = git(
    root,
    ['rev-parse', '--show-toplevel', '--show-prefix'],
    noRepository,
  ).split('\n');
  const noCommit = `There is no commit to deploy yet. Run: ${commitAll}`;
  const title = git(root, ['log', '-1', '--no-show-signature', '--format=%h %s'], noCommit).trim();
  const status = ['--no-optional-locks', 'status', '--porcelain', '-z', '--no-renames', '-uall', '.'];
  const changes = git(root, status, 'git status failed. Run it to see why.').split('\0').filter(Boolean);

  const clone = join(workspace.folder, 'build');
  const cloning = workspace.start(['git', 'clone', '--quiet', '--', top, clone], workspace.folder);
  if ((await cloning.ended) !== 0)
    throw new Problem(`The repository could not be cloned:\n${lastLines(cloning)}`);
  rmSync(join(clone, '.git'), { recursive: true, force: true });
  const folder = join(clone, prefix);
  if (!existsSync(join(folder, 'package.json'))) {
    throw new Problem(
      "The last commit has no package.json here. Commit the app, and run this in the app's folder.",
    );
  }
  return { title, folder, prefix, uncommitted: changes.map((change) => change.slice(3 + prefix.length)) };
}
