import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { Problem } from '../problem.ts';
import { platformBucket } from './bucket.ts';
import type { Config } from './config.ts';
import { readDotenv } from './dotenv.ts';
import { missingDatabase, recognisePlatform } from './platforms.ts';
import { DEVELOPMENT_KEY, keyProblems, throwawayKey } from './session-key.ts';
import { type Environment, Variables } from './variables.ts';

/** The working folder, unless a built app was started from elsewhere, as service managers do. */
function appRoot(): string {
  const above = /^(.+)[\\/]dist[\\/](?:server|release)(?:\.js)?$/.exec(process.argv[1] ?? '')?.[1];
  return above && existsSync(join(above, 'package.json')) ? above : process.cwd();
}

function asOneProblem(problems: string[]): Problem {
  if (problems.length === 1) return new Problem(problems.join(''));
  const items = problems.map((problem) => `- ${problem.replaceAll('\n', '\n  ')}`);
  return new Problem(`The environment has ${problems.length} problems:\n${items.join('\n')}`);
}

function read(given: Environment | undefined, root: string, serving: boolean): Config {
  const dotenv = given ? undefined : readDotenv(root);
  // Into process.env, where other libraries look for their own settings.
  for (const [name, value] of dotenv?.values ?? []) if (value) process.env[name] ||= value;
  const env = given ?? process.env;
  const variables = new Variables(env);
  const platform = recognisePlatform(env);
  const development = variables.text('ENV') === 'development';
  const proxies = variables.integer('TRUST_PROXY', 0, 32, 'the number of proxies in front');
  const workers = variables.integer('WEB_CONCURRENCY', 1, 256, 'the number of worker processes');
  const config: Config = {
    development,
    root,
    port: variables.integer('PORT', 0, 65535, 'the port to listen on') ?? 3000,
    host: variables.host('HOST') ?? (development ? '127.0.0.1' : undefined),
    sessionKey: variables.raw('SESSION_KEY') ?? (development ? DEVELOPMENT_KEY : throwawayKey()),
    previousSessionKey: variables.raw('SESSION_KEY_PREVIOUS'),
    databaseUrl: variables.databaseUrl('DATABASE_URL') ?? 'sqlite:data/app.db',
    databasePoolSize: variables.integer('DATABASE_POOL_SIZE', 1, 9999, 'the number of connections'),
    trustProxy: proxies ?? platform?.proxies ?? 0,
    clientIpHeader:
      variables.headerName('CLIENT_IP_HEADER') ??
      (proxies === undefined ? platform?.clientIpHeader : undefined),
    publicUrl: variables.origin('PUBLIC_URL'),
    logLevel: variables.logLevel('LOG_LEVEL') ?? 'info',
    // A command is one process, and shares its connections with no other.
    webConcurrency: serving ? (workers ?? 1) : 1,
    jobConcurrency: variables.integer('JOB_CONCURRENCY', 0, 1000, 'the number of jobs to run at a time'),
    smtpUrl: variables.smtpUrl('SMTP_URL'),
    storageUrl: variables.text('STORAGE_URL') ?? platformBucket(variables),
    backupUrl: variables.text('BACKUP_URL'),
    env: variables.own.bind(variables) as Config['env'],
  };

  const problems = [...(dotenv?.problems ?? []), ...variables.problems];
  if (serving && !development) problems.push(...keyProblems(variables));
  if (serving && platform?.needsDatabaseUrl && !variables.text('DATABASE_URL')) {
    problems.push(missingDatabase(platform));
  }
  if (problems.length > 0) throw asOneProblem(problems);
  return config;
}

/**
 * Reads and checks the settings, and throws one error that lists every problem. They come from the process's
 * environment and `.env`, or, where `env` is given, from that alone.
 *
 * @example
 * ```ts
 * const shop = await createApp(loadConfig({ ENV: 'development' }));
 * ```
 */
export function loadConfig(env?: Record<string, string | undefined>): Config {
  return read(env, env ? process.cwd() : appRoot(), true);
}

/** For commands, which sign nothing and also run in a platform's build, before it has a database. */
export function loadCommandConfig(root = process.cwd(), env?: Environment): Config {
  return read(env, root, false);
}
