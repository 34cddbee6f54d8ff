import { parseArgs } from 'node:util';
import { Problem } from '../../lib/problem.ts';
import { quote } from './terminal.ts';

export const USAGE = `Usage: create-simple-app [dir] [options]
       create-simple-app <dir> --upgrade

Makes a server-rendered TypeScript app in a new or empty folder.

Options:
  --no-install   do not install the dependencies
  --no-git       do not make a git repository and its first commit
  --start        start the development server afterwards
  --upgrade      bring an existing app to this version, keeping your edits
  -v, --version  print the version
  -h, --help     print this help`;

export interface Options {
  dir: string | undefined;
  install: boolean;
  git: boolean;
  start: boolean;
  upgrade: boolean;
  help: boolean;
  version: boolean;
}

const FLAGS = {
  'no-install': { type: 'boolean' },
  'no-git': { type: 'boolean' },
  start: { type: 'boolean' },
  upgrade: { type: 'boolean' },
  version: { type: 'boolean', short: 'v' },
  help: { type: 'boolean', short: 'h' },
} as const;

const INCOMPATIBLE_FLAGS = [
  ['start', 'no-install', 'the server needs the dependencies'],
  ['upgrade', 'no-git', 'an upgrade is merged with git'],
  ['upgrade', 'start', 'an upgrade should be looked over first'],
] as const;

/** `npm run create dir --no-git` has no `--`, so npm takes the flags for itself and leaves them in variables. */
export function flagsTakenByNpm(env: NodeJS.ProcessEnv): string[] {
  if (env.npm_lifecycle_event !== 'create') return [];
  const turnedOff = ['install', 'git'].filter((name) =>
    ['', 'false'].includes(env[`npm_config_${name}`] ?? 'true'),
  );
  const turnedOn = ['start', 'upgrade'].filter((name) => env[`npm_config_${name}`] === 'true');
  return [...turnedOff.map((name) => `--no-${name}`), ...turnedOn.map((name) => `--${name}`)];
}

export function parseArguments(argv: string[]): Options {
  const { values, positionals, tokens } = parseArgs({
    args: argv,
    options: FLAGS,
    strict: false,
    tokens: true,
  });
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    if (!Object.hasOwn(FLAGS, token.name)) {
      throw new Problem(`There is no option ${token.rawName}. Use --help to list the options.`);
    }
    if (token.value !== undefined) throw new Problem(`${token.rawName} takes no value. Give it alone.`);
  }
  for (const [one, other, reason] of INCOMPATIBLE_FLAGS) {
    if (values[one] && values[other]) {
      throw new Problem(`--${one} does not go with --${other}: ${reason}. Leave one of them out.`);
    }
  }
  if (positionals.length > 1) {
    throw new Problem(`Give one folder. A name with spaces needs quotes: ${quote(positionals.join(' '))}`);
  }
  return {
    dir: positionals[0]?.trim() ? positionals[0] : undefined,
    install: !values['no-install'],
    git: !values['no-git'],
    start: Boolean(values.start),
    upgrade: Boolean(values.upgrade),
    help: Boolean(values.help),
    version: Boolean(values.version),
  };
}
