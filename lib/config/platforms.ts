export interface Platform {
  name: string;
  /** The variable by which it is recognised. */
  marker: string;
  /** How many of its proxies add to X-Forwarded-For. */
  proxies: number;
  /** The header in which it documents the visitor's address, if that is not X-Forwarded-For. */
  clientIpHeader?: string;
  /** Whether an app is refused for lack of DATABASE_URL alone. Elsewhere `serve` looks for a volume first. */
  needsDatabaseUrl: boolean;
  /** How long a shutdown may take, in milliseconds, where the platform allows less than the usual. */
  shutdownMs?: number;
  addPostgres: string[];
  addVolume: string[];
}

const ON_VOLUME = 'DATABASE_URL=sqlite:/data/app.db';

const PLATFORMS: Platform[] = [
  {
    name: 'Heroku or Dokku',
    marker: 'DYNO',
    proxies: 1,
    needsDatabaseUrl: true,
    addPostgres: [
      'heroku addons:create heroku-postgresql:essential-0',
      'dokku postgres:create <app>-db && dokku postgres:link <app>-db <app>',
    ],
    addVolume: [
      'dokku storage:create <app>',
      'dokku storage:mount <app> <app> --container-dir /data',
      `dokku config:set <app> ${ON_VOLUME}`,
      '(Heroku has no volumes.)',
    ],
  },
  {
    name: 'Fly.io',
    marker: 'FLY_APP_NAME',
    proxies: 2,
    needsDatabaseUrl: true,
    shutdownMs: 4500,
    addPostgres: ['fly postgres create --name <app>-db && fly postgres attach <app>-db'],
    addVolume: [
      'fly volumes create data',
      `fly secrets set ${ON_VOLUME}`,
      '(In fly.toml, under [mounts], set source = "data" and destination = "/data".)',
    ],
  },
  {
    name: 'Railway',
    marker: 'RAILWAY_ENVIRONMENT_ID',
    proxies: 2,
    clientIpHeader: 'x-real-ip',
    needsDatabaseUrl: true,
    addPostgres: [
      'railway add --database postgres',
      // biome-ignore lint/suspicious/noTemplateCurlyInString: Railway's syntax for another service's variable
      "railway variable set 'DATABASE_URL=${{Postgres.DATABASE_URL}}'",
    ],
    addVolume: ['railway volume add --mount-path /data', `railway variable set ${ON_VOLUME}`],
  },
  {
    name: 'Render',
    marker: 'RENDER',
    proxies: 3,
    needsDatabaseUrl: true,
    addPostgres: ['(In the dashboard, add a Postgres database, and set:)', 'DATABASE_URL=<its internal URL>'],
    addVolume: ['(In the dashboard, add a disk at /data, and set:)', ON_VOLUME],
  },
  {
    name: 'Cloud Run',
    marker: 'K_SERVICE',
    proxies: 1,
    needsDatabaseUrl: false,
    shutdownMs: 9000,
    addPostgres: ['gcloud run services update <service> --update-env-vars DATABASE_URL=<its URL>'],
    addVolume: ['(Cloud Run has no volume that is safe for SQLite.)'],
  },
  // The generated Dockerfile sets this. It comes last, because the image may run on any of the others.
  {
    name: 'a container',
    marker: 'SIMPLE_CONTAINER',
    proxies: 0,
    needsDatabaseUrl: false,
    shutdownMs: 9000,
    addPostgres: ['docker run --env DATABASE_URL=postgres://<user>:<password>@<host>/<name> ...'],
    addVolume: ['docker run --volume <app>-data:/app/data ...'],
  },
];

export function recognisePlatform(env: Readonly<Record<string, string | undefined>>): Platform | undefined {
  return PLATFORMS.find(({ marker }) => env[marker]);
}

export function missingDatabase({ name, marker, addPostgres, addVolume }: Platform): string {
  const indented = (lines: string[]): string[] => lines.map((line) => `  ${line}`);
  return [
    `DATABASE_URL is not set, and this is ${name} (${marker} is set), where the disk is wiped at a restart ` +
      'or deploy: the default SQLite file would be lost.',
    'Either add PostgreSQL:',
    ...indented(addPostgres),
    'or keep SQLite on a volume:',
    ...indented(addVolume),
  ].join('\n');
}
