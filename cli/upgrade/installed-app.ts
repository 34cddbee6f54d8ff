import { existsSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readText } from '../../lib/files/text.ts';
import { messageOf, Problem } from '../../lib/problem.ts';
import { type AppSettings, nodeRange, packageName } from '../create/app-files.ts';
import { git } from '../create/git.ts';
import { managersOf, startingManager } from '../create/managers.ts';
import type { Files } from '../create/own-package.ts';
import { versionOf } from '../create/tarball.ts';
import { unpackRuntime } from './unpack.ts';

export interface InstalledApp {
  settings: AppSettings;
  version: string;
  /** The package that the app was made from, or last upgraded to. */
  source: Files;
  /** Whether package.json has the `simple` key. */
  hasSimpleKey: boolean;
}

const VENDORED = /^file:(vendor\/simple-[^/\\]+\.tgz)$/;

function readManifest(root: string): {
  name?: unknown;
  simple?: unknown;
  engines?: { node?: string };
  dependencies?: { simple?: string };
} {
  const file = join(root, 'package.json');
  if (!existsSync(file))
    throw new Problem(`${root} has no package.json. Name the folder of the app to upgrade.`);
  const text = readText(file);
  try {
    return JSON.parse(text) ?? {};
  } catch (error) {
    throw new Problem(`${file} is not valid JSON (${messageOf(error)}). Mend it, then upgrade again.`);
  }
}

export function readApp(root: string): InstalledApp {
  const manifest = readManifest(root);
  const runtime = VENDORED.exec(manifest.dependencies?.simple ?? '')?.[1];
  if (!runtime) {
    throw new Problem(
      `${root} does not depend on "simple": "file:vendor/simple-<version>.tgz". Name the folder of an app that create-simple-app made.`,
    );
  }
  const settings = {
    name: packageName(typeof manifest.name === 'string' ? manifest.name : basename(root)),
    node: manifest.engines?.node ?? nodeRange(process.versions.node),
    manager: managersOf(root)[0] ?? startingManager(),
    runtime,
  };
  try {
    const source = unpackRuntime(readFileSync(join(root, runtime)));
    return { settings, source, version: versionOf(source), hasSimpleKey: manifest.simple !== undefined };
  } catch (error) {
    throw new Problem(
      `Cannot read ${runtime} (${messageOf(error)}). It holds the files that your edits are compared with: restore it from git, then upgrade again.`,
    );
  }
}

/** Refuses uncommitted work, so that the user can read the upgrade with `git diff` and undo it. */
export function requireCleanTree(root: string): void {
  const { status, stdout, stderr } = git(
    root,
    'status',
    '--porcelain',
    '--untracked-files=normal',
    '--',
    '.',
  );
  if (status === undefined)
    throw new Problem('An upgrade is merged with git, which was not found. Install git.');
  if (status !== 0 || git(root, 'ls-files', '--error-unmatch', 'package.json').status !== 0) {
    const detail = stderr ? `\n${stderr}` : '';
    throw new Problem(
      `${root} is not committed to git, so an upgrade could not be taken back. Commit the app first (git init, git add -A, git commit).${detail}`,
    );
  }
  const changes = String(stdout).split('\n').filter(Boolean);
  if (changes.length === 0) return;
  const some = [...changes.slice(0, 10), ...(changes.length > 10 ? ['...'] : [])].join('\n');
  throw new Problem(`The app has uncommitted changes. Commit or stash them, then upgrade again.\n${some}`);
}
