import { Command, InvalidArgumentError } from 'commander';

export const ROWS = [
  'page',
  'json',
  'form',
  'static',
  'routes',
  'million',
  'view',
  'memory',
  'start',
  'scaffold',
  'sqlite',
  'postgres',
] as const;
export const PEERS = {
  fastify: 'Fastify',
  hono: 'Hono',
  express: 'usual Express',
  bare: 'node:http',
} as const;

/** The peers of the rows `sqlite` and `postgres`. */
export const TUNED_PEERS = { tuned: 'tuned Fastify', elysia: 'Elysia on Bun' } as const;

export type Row = (typeof ROWS)[number];
export type Peer = keyof typeof PEERS;
export type TunedPeer = keyof typeof TUNED_PEERS;

export interface Options {
  rows: Row[];
  servers: Peer[];
  tunedServers: TunedPeer[];
  /** The folder of another commit's built app. */
  baseline?: string;
  rounds?: number;
  reuse?: boolean;
  profile?: boolean;
}

function listOf(names: readonly string[]): (text: string) => string[] {
  return (text) => {
    const chosen = text.split(',').map((name) => name.trim());
    const unknown = chosen.find((name) => !names.includes(name));
    if (unknown === undefined) return chosen;
    throw new InvalidArgumentError(`There is no "${unknown}". Choose from ${names.join(', ')}.`);
  };
}

function rounds(text: string): number {
  if (/^[1-9]\d{0,2}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number from 1 to 999.');
}

export function parseOptions(argv: string[]): Options {
  const peers = Object.keys({ ...PEERS, ...TUNED_PEERS });
  const {
    rows = ROWS,
    servers = peers,
    ...rest
  } = new Command('npm run bench --')
    .description('Measure a generated app beside Express, Fastify, Hono, Elysia and node:http.')
    .option('--rows <list>', `only these: ${ROWS.join(', ')}`, listOf(ROWS))
    .option(
      '--servers <list>',
      `only these beside ours: ${peers.join(', ')}; or ours alone`,
      listOf([...peers, 'ours']),
    )
    .option(
      '--rounds <n>',
      'rounds for each row (default: page 21, scaffold 31, sqlite and postgres 11, else 9)',
      rounds,
    )
    .option(
      '--baseline <folder>',
      "also compare the page and JSON with the app that another commit's benchmark built",
    )
    .option('--reuse', "keep the last run's app, and refresh only the runtime in it")
    .option('--profile', 'also write CPU profiles of our server to bench/profiles/')
    .parse(argv, { from: 'user' })
    .opts();
  const chosen = <Name extends string>(from: Record<Name, string>): Name[] =>
    (Object.keys(from) as Name[]).filter((name) => servers.includes(name));
  return { ...rest, rows: [...rows], servers: chosen(PEERS), tunedServers: chosen(TUNED_PEERS) };
}
