import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { listFiles } from '../../lib/files/list.ts';
import { readText } from '../../lib/files/text.ts';
import { messageOf, Problem } from '../../lib/problem.ts';
import { type Commit, shortList } from './commit.ts';

interface Manifest {
  engines?: { node?: string };
  scripts?: Record<string, string>;
  dependencies?: Record<string, string>;
  devDependencies?: Record<string, string>;
}

interface Installer {
  lockfile: string;
  name: string;
  install: string[];
  prune: string[];
}

const NPM: Installer = {
  lockfile: 'package-lock.json',
  name: 'npm',
  install: ['ci', '--include=dev', '--no-audit', '--no-fund'],
  prune: ['prune', '--omit=dev', '--no-audit', '--no-fund'],
};
const INSTALLERS: Installer[] = [
  NPM,
  {
    lockfile: 'pnpm-lock.yaml',
    name: 'pnpm',
    install: ['install', '--frozen-lockfile', '--prod=false'],
    prune: ['prune', '--prod'],
  },
  {
    lockfile: 'yarn.lock',
    name: 'yarn',
    install: ['install', '--frozen-lockfile', '--production=false'],
    prune: ['install', '--frozen-lockfile', '--production=true', '--prefer-offline'],
  },
];
const BUN_LOCKFILES = ['bun.lock', 'bun.lockb'];

/** What a platform reads in a commit before it builds. */
export interface Inspection {
  manifest: Manifest;
  installer: Installer;
  /** The Procfile's commands, by process type. */
  processes: Map<string, string>;
  /** Each would stop a deploy. */
  faults: string[];
  warnings: string[];
}

function readManifest(folder: string): Manifest {
  try {
    return JSON.parse(readText(join(folder, 'package.json'), 'package.json'));
  } catch (error) {
    throw new Problem(`The committed package.json cannot be read (${messageOf(error)}). Mend it and commit.`);
  }
}

function readProcfile(folder: string): Map<string, string> {
  const file = join(folder, 'Procfile');
  // Not readText, which skips a byte-order mark. A platform may not skip it.
  const lines = (existsSync(file) ? readFileSync(file, 'utf8') : '').matchAll(/^([\w-]+):[ \t]*(\S.*)$/gm);
  return new Map([...lines].map(([, type = '', command = '']) => [type, command.trim()]));
}

function lockfileFault(lockfiles: string[], root: string): string | undefined {
  const [only = ''] = lockfiles;
  if (lockfiles.length > 1)
    return `There are several lockfiles (${shortList(lockfiles)}). Keep one, and commit.`;
  if (BUN_LOCKFILES.includes(only)) {
    throw new Problem(
      `A rehearsal installs with npm, pnpm or Yarn 1. Replace ${only} with the lockfile of one of these.`,
    );
  }
  if (only) return undefined;
  const local = INSTALLERS.find(({ lockfile }) => existsSync(join(root, lockfile)))?.lockfile;
  return local
    ? `The lockfile ${local} is not committed. Run: git add -f ${local} && git commit -m "Add the lockfile"`
    : 'There is no lockfile. Run npm install, and commit package-lock.json.';
}

function nodeWarning(wanted: string | undefined): string | undefined {
  const major = /^[~^]?(\d+)(?:\.(?:\d+|x)){0,2}$/.exec(wanted ?? '')?.[1];
  if (!major) return 'engines.node in package.json should name one major version of Node, such as "24.x".';
  if (major === process.versions.node.split('.')[0]) return undefined;
  return `The platform will run Node ${wanted}, and this rehearsal runs ${process.versions.node}.`;
}

/** Finds what would stop a deploy. It also removes a committed `.env` from the clone, since it may name real services. */
export function inspect({ folder, prefix, uncommitted }: Commit, root: string): Inspection {
  const has = (file: string): boolean => existsSync(join(folder, file));
  const manifest = readManifest(folder);
  const processes = readProcfile(folder);
  const lockfiles = [...INSTALLERS.map(({ lockfile }) => lockfile), ...BUN_LOCKFILES].filter(has);
  const localPackages = Object.values({ ...manifest.dependencies, ...manifest.devDependencies })
    .filter((range) => range.startsWith('file:'))
    .map((range) => range.slice('file:'.length));
  const databases = listFiles(folder).filter((file) => /^data\/.*\.(?:db|sqlite3?)$/.test(file));
  const others = [...processes.keys()].filter((type) => type !== 'web' && type !== 'release');
  const faults = [
    lockfileFault(lockfiles, root),
    !processes.has('web') &&
      'The commit has no Procfile with a web process. Commit one, as UTF-8 with no byte-order mark, that ' +
        'says: web: node dist/server.js',
    ...localPackages.map((file) => !has(file) && `${file} is a dependency, and is not committed. Commit it.`),
  ];
  const warnings = [
    uncommitted.length > 0 && `Not committed, so not deployed: ${shortList(uncommitted)}.`,
    prefix && `The app is in ${prefix}, and a platform builds the top of a repository. See git subtree push.`,
    has('.env') &&
      '.env is committed, secrets and all; this rehearsal leaves it out. Run: git rm --cached .env',
    databases.length > 0 &&
      `A database is committed: ${shortList(databases)}. Remove it with git rm --cached.`,
    others.length > 0 && `A rehearsal runs only the Procfile's web and release, not ${shortList(others)}.`,
    nodeWarning(manifest.engines?.node),
  ];
  rmSync(join(folder, '.env'), { recursive: true, force: true });
  const present = (all: (string | false | undefined)[]): string[] => all.flatMap((each) => each || []);
  const installer = INSTALLERS.find(({ lockfile }) => has(lockfile)) ?? NPM;
  return { manifest, installer, processes, faults: present(faults), warnings: present(warnings) };
}

/** Finds imports of packages that the prune removed. A dynamic import would otherwise fail only in a request. */
export function prunedImports(folder: string, { devDependencies = {} }: Manifest): string[] {
  const dist = join(folder, 'dist');
  const faults = new Map<string, string>();
  for (const file of listFiles(dist).filter((each) => /\.[cm]?js$/.test(each))) {
    const code = readFileSync(join(dist, file), 'utf8');
    for (const [, name = ''] of code.matchAll(
      /(?:from|import|require)\s*\(?\s*["']((?:@[\w.-]+\/)?[\w.-]+)["'/]/g,
    )) {
      if (!Object.hasOwn(devDependencies, name) || existsSync(join(folder, 'node_modules', name))) continue;
      faults.set(
        name,
        `${relative(folder, join(dist, file))} imports ${name}, which is in devDependencies and is removed ` +
          `after the build. Run: npm install --save-prod ${name}`,
      );
    }
  }
  return [...faults.values()];
}
