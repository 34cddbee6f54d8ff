import { existsSync, readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { readText } from '../../lib/files/text.ts';
import { Problem } from '../../lib/problem.ts';
import { manifestOf } from '../build/manifest.ts';
import { nodeRange, packageName } from '../create/app-files.ts';
import { MANAGERS, type Manager, managersOf } from '../create/managers.ts';
import { packageRoot } from '../package-root.ts';
import { Plan } from './plan.ts';

/** For each package manager: the settings that its install reads, and its commands. */
const STEPS: Partial<Record<Manager, { settings: string[]; install: string; build: string }>> = {
  npm: { settings: [], install: 'npm ci --include=dev', build: 'npm run build && npm prune --omit=dev' },
  pnpm: {
    settings: ['pnpm-workspace.yaml'],
    install: 'npm install --global pnpm && pnpm install --frozen-lockfile',
    build: 'pnpm run build && CI=true pnpm prune --prod',
  },
  yarn: {
    settings: ['.yarnrc'],
    install: 'npm install --global --force yarn@1 && yarn install --frozen-lockfile',
    build: 'yarn run build && yarn install --frozen-lockfile --production --prefer-offline',
  },
};

function template(name: string): string {
  return readFileSync(join(packageRoot, 'template/generators/docker', `${name}.tmpl`), 'utf8');
}

function managerOf(root: string): Manager {
  const [manager, other] = managersOf(root);
  if (manager && !other) return manager;
  throw new Problem(
    manager
      ? `This app has lockfiles of both ${manager} and ${other}. Delete one, and try again.`
      : 'The image installs from a lockfile, and this app has none. Run npm install first.',
  );
}

/** The files and folders that `file:` dependencies name. The runtime's file name changes, so its folder is copied. */
function localPackages(root: string): string[] {
  const { dependencies, devDependencies } = manifestOf(root);
  const paths = Object.entries({ ...dependencies, ...devDependencies }).flatMap(([name, range]) => {
    if (!range.startsWith('file:')) return [];
    const path = posix.normalize(range.slice('file:'.length));
    if (/^(?:\.\.\/|\/)/.test(path)) {
      throw new Problem(
        `${name} is installed from ${path}, outside the app, where an image cannot read it. Move it into vendor/.`,
      );
    }
    return path.startsWith('vendor/') ? 'vendor' : path;
  });
  return [...new Set(paths)];
}

/** The rules of a .gitignore, as Docker reads them: its patterns match only from the top of the folder. */
export function dockerPatterns(gitignore: string): string[] {
  const rules = gitignore.split('\n').map((line) => line.trim());
  return rules
    .filter((rule) => rule !== '' && !rule.startsWith('#'))
    .map((rule) => {
      const sign = rule.startsWith('!') ? '!' : '';
      const path = rule.slice(sign.length).replace(/\/$/, '');
      return sign + (path.includes('/') ? path.replace(/^\//, '') : `**/${path}`);
    });
}

function dockerignore(root: string): string {
  const own = template('dockerignore');
  const file = join(root, '.gitignore');
  const patterns = existsSync(file) ? dockerPatterns(readText(file)) : [];
  const more = patterns.filter((pattern) => !own.split('\n').includes(pattern));
  // These come first, so that none of their exceptions can let a secret back in.
  return more.length > 0 ? `# From .gitignore.\n${more.join('\n')}\n\n${own}` : own;
}

export function planDocker(root: string): Plan {
  const manager = managerOf(root);
  const steps = STEPS[manager];
  if (!steps)
    throw new Problem(
      `The image installs with npm, pnpm or Yarn 1. Replace ${manager}'s lockfile with one of theirs.`,
    );
  const { name = '', engines } = manifestOf(root);
  const files = ['package.json', ...MANAGERS[manager].lockfiles, '.npmrc', ...steps.settings];
  const values: Record<string, string> = {
    NODE:
      /^[~^]?(\d+)(?:\.|$)/.exec(engines?.node ?? '')?.[1] ?? nodeRange(process.versions.node).slice(0, -2),
    COPY: [
      `COPY ${files.filter((file) => existsSync(join(root, file))).join(' ')} ./`,
      ...localPackages(root).map((path) =>
        /\s/.test(path) ? `COPY ${JSON.stringify([path, path])}` : `COPY ${path} ${path}`,
      ),
    ].join('\n'),
    INSTALL: steps.install,
    BUILD: steps.build,
  };
  const plan = new Plan(root);
  plan.create(
    'Dockerfile',
    template('Dockerfile').replace(/%([A-Z]+)%/g, (_, key: string) => values[key] ?? ''),
  );
  plan.create('.dockerignore', dockerignore(root));
  const image = packageName(name);
  plan.note(
    `Build and run it, with SESSION_KEY set in this shell:\n  docker build --tag ${image} .\n` +
      `  docker run --publish 3000:3000 --volume ${image}-data:/app/data --env SESSION_KEY ${image}`,
  );
  return plan;
}
