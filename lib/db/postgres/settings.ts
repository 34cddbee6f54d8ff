import { readFileSync } from 'node:fs';
import type { ConnectionOptions } from 'node:tls';
import { messageOf, Problem } from '../../problem.ts';
import { joinUrl, splitUrl } from '../url.ts';
import { type Authentication, readAuthentication } from './authentication.ts';

type Tls = ConnectionOptions | false;

export interface PostgresSettings {
  /** The URL without the parameters read here: pg would let them replace `ssl`, with other meanings. */
  connectionString: string;
  /** The ways to connect, in the order to try them. */
  tls: Tls[];
  /** What the URL demands of the server's way to ask for the password. Undefined allows any. */
  authentication: Authentication | undefined;
  /** Connections for this process. */
  poolSize: number;
  setsLockTimeout: boolean;
}

/** Half of what Heroku's smallest plan allows, since old and new processes overlap during a deploy. */
const DEFAULT_POOL_SIZE = 10;

/** One for a transaction, and one for the queries beside it. */
const MIN_POOL_SIZE = 2;

/** pg drops a unit, and would take `5s` for 5 ms. */
const TIMEOUTS = [
  'lock_timeout',
  'statement_timeout',
  'query_timeout',
  'idle_in_transaction_session_timeout',
];

/** libpq's name for what the URL asks. `ssl=true` and `no-verify` are pg's own spellings. */
export function sslModeOf(query: URLSearchParams): string {
  const ssl = query.get('ssl');
  const implied =
    ssl === null ? undefined : { true: 'verify-full', 1: 'verify-full', false: 'disable', 0: 'disable' }[ssl];
  const fallback = query.get('sslrootcert') === 'system' ? 'verify-full' : 'prefer';
  const mode = query.get('sslmode') ?? implied ?? ssl ?? (process.env.PGSSLMODE || fallback);
  return mode === 'no-verify' ? 'require' : mode;
}

function readPem(query: URLSearchParams, name: string): string | undefined {
  const file = query.get(name);
  if (!file || file === 'system') return undefined;
  try {
    return readFileSync(file, 'utf8');
  } catch (error) {
    throw new Problem(`The file that ${name} names in the database URL cannot be read: ${messageOf(error)}`);
  }
}

function tlsAttempts(query: URLSearchParams): Tls[] {
  const mode = sslModeOf(query);
  if (mode === 'disable') return [false];
  const ca = readPem(query, 'sslrootcert');
  const files = { ca, cert: readPem(query, 'sslcert'), key: readPem(query, 'sslkey') };
  const anyName = { ...files, rejectUnauthorized: true, checkServerIdentity: () => undefined };
  const encrypted = ca ? anyName : { ...files, rejectUnauthorized: false };
  if (mode === 'allow') return [false, encrypted];
  if (mode === 'prefer') return [encrypted, false];
  if (mode === 'require') return [encrypted];
  if (mode === 'verify-full') return [{ ...files, rejectUnauthorized: true }];
  if (mode === 'verify-ca' && ca) return [anyName];
  throw new Problem(
    mode === 'verify-ca'
      ? 'sslmode=verify-ca needs sslrootcert=<file> in the database URL. For a public authority, use verify-full.'
      : `sslmode is "${mode}". Use disable, allow, prefer, require, verify-ca or verify-full.`,
  );
}

/** The URL with `size`, from DATABASE_POOL_SIZE, in place of its own pool_size. */
export function withPoolSize(url: string, size: number | undefined): string {
  if (size === undefined) return url;
  const { base, query } = splitUrl(url);
  query.set('pool_size', String(size));
  return joinUrl(base, query);
}

/** How an instance divides its connections. */
export interface ConnectionBudget {
  /** The most that the instance may open. */
  total: number;
  /** The workers to start: fewer than were asked for, if `total` is too small for them all. */
  workers: number;
  perWorker: number;
}

export function connectionBudget(url: string, askedWorkers: number): ConnectionBudget {
  const total = splitUrl(url).query.get('pool_size') ?? String(DEFAULT_POOL_SIZE);
  if (!/^[1-9]\d{0,3}$/.test(total)) {
    throw new Problem(`pool_size in the database URL is "${total}". Use a whole number, such as 20.`);
  }
  const size = Math.max(MIN_POOL_SIZE, Number(total));
  const workers = Math.min(askedWorkers, Math.floor(size / MIN_POOL_SIZE));
  return { total: size, workers, perWorker: Math.floor(size / workers) };
}

/** The remedy for a failure to connect that one of the URL's parameters caused. */
export function settingsRemedy(reason: string): string | undefined {
  if (/channel_binding|require_auth/.test(reason)) {
    return 'The password was not sent. Check the host in the URL, and remove that parameter only if you trust the network.';
  }
  const name = /^unsupported startup parameter(?: in options)?: (\w+)/.exec(reason)?.[1];
  if (name === undefined) return undefined;
  const statement = name === 'options' ? '<setting>' : name;
  return (
    `A pooler such as PgBouncer cannot pass that on. Remove ${name} from the URL, and set it in the database: ` +
    `alter role <user> set ${statement} = <value>`
  );
}

export function postgresSettings(url: string, workers: number): PostgresSettings {
  const { base, query } = splitUrl(url);
  const poolSize = connectionBudget(url, workers).perWorker;
  for (const name of TIMEOUTS) {
    const time = query.get(name);
    if (time === null || /^\d{1,9}$/.test(time)) continue;
    throw new Problem(
      `${name} in the database URL is "${time}". Use milliseconds with no unit, such as 5000.`,
    );
  }
  const tls = tlsAttempts(query);
  const authentication = readAuthentication(query);
  for (const name of [
    'ssl',
    'sslmode',
    'sslrootcert',
    'sslcert',
    'sslkey',
    'uselibpqcompat',
    'pool_size',
    'channel_binding',
    'require_auth',
  ]) {
    query.delete(name);
  }
  return {
    connectionString: joinUrl(base, query),
    tls,
    authentication,
    poolSize,
    setsLockTimeout: query.has('lock_timeout') || (query.get('options') ?? '').includes('lock_timeout'),
  };
}
