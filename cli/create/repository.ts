import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { git } from './git.ts';
import type { Target } from './target.ts';
import { commandList } from './terminal.ts';

const MESSAGE = 'Create the app';
const COMMIT = ['git add -A', `git commit -m "${MESSAGE}"`];

/** Makes a repository and the first commit, if it can. Gives a message that says what was done, and never throws. */
export function startRepository(target: Target, { commit }: { commit: boolean }): string {
  const { root } = target;
  const found = git(root, 'rev-parse', '--is-inside-work-tree');
  if (found.status === undefined) return 'git was not found, so the app has no repository yet.';
  if (existsSync(join(root, '.git'))) {
    const hasHistory = git(root, 'rev-parse', '--verify', 'HEAD').status === 0;
    if (hasHistory) return "The folder's repository has a history, so the commit is left to you.";
  } else if (found.status === 0 || found.stderr.includes('safe.directory')) {
    return 'The folder is inside a git repository, so the commit is left to you.';
  } else {
    target.removeOnUndo('.git');
    const made = git(root, 'init');
    if (made.status !== 0) return `git could not make a repository:\n${made.stderr}`;
  }
  if (!commit) return 'Made a git repository. Commit once the install has written the lockfile.';
  if (git(root, 'var', 'GIT_AUTHOR_IDENT').status !== 0) {
    const identity = [
      'git config --global user.name "Your Name"',
      'git config --global user.email you@example.com',
    ];
    return `git does not know who you are, so nothing is committed. In the app's folder, run:\n${commandList([...identity, ...COMMIT])}`;
  }
  const added = git(root, 'add', '-A');
  const { status, stderr } = added.status === 0 ? git(root, 'commit', '-m', MESSAGE) : added;
  if (status === 0) return 'Made the first commit.';
  return `git could not make the first commit:\n${stderr}\nOnce that is mended, run:\n${commandList(COMMIT)}`;
}
