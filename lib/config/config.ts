import type { StandardSchemaV1 } from '@standard-schema/spec';

/** The app's settings, read from the environment once, at start. */
export interface Config {
  /** True only when `ENV=development`. */
  readonly development: boolean;
  /** The app's folder, against which `views`, `public`, `migrations` and SQLite paths resolve. */
  readonly root: string;
  /** `PORT`, the port to listen on. Default: 3000. */
  readonly port: number;
  /** `HOST`, the address to listen on. Undefined means every interface. */
  readonly host: string | undefined;
  /** `SESSION_KEY`, which signs sessions and tokens. */
  readonly sessionKey: string;
  /** `SESSION_KEY_PREVIOUS`. What it signed is still accepted. */
  readonly previousSessionKey: string | undefined;
  /** `DATABASE_URL`. Default: `sqlite:data/app.db`. */
  readonly databaseUrl: string;
  /** `DATABASE_POOL_SIZE`, the most connections to PostgreSQL that this instance opens. */
  readonly databasePoolSize?: number | undefined;
  /** `TRUST_PROXY`, the number of proxies in front of the app. */
  readonly trustProxy: number;
  /** `CLIENT_IP_HEADER`, in lower case: the header in which the proxy gives the visitor's address. */
  readonly clientIpHeader?: string | undefined;
  /** `PUBLIC_URL`, the site's origin, with no trailing slash. */
  readonly publicUrl: string | undefined;
  /** `LOG_LEVEL`, the least serious level that is logged. Default: `info`. */
  readonly logLevel: string;
  /** `WEB_CONCURRENCY`, the number of worker processes that was asked for. Default: 1. */
  readonly webConcurrency: number;
  /** `JOB_CONCURRENCY`, how many jobs each process runs at a time. With 0 it runs none. */
  readonly jobConcurrency?: number | undefined;
  /** `SMTP_URL`, the server for outgoing mail. */
  readonly smtpUrl: string | undefined;
  /** `STORAGE_URL`, the bucket for stored files. Undefined keeps them in the database. */
  readonly storageUrl?: string | undefined;
  /** `BACKUP_URL`, the bucket for a SQLite app's hourly backups. */
  readonly backupUrl?: string | undefined;
  /**
   * Reads one of the app's own variables. Without a schema it is required text. Call it in `buildApp`, so that a
   * missing value stops the start and not a request.
   *
   * @example
   * ```ts
   * const apiToken = config.env('API_TOKEN');
   * const pageSize = config.env('PAGE_SIZE', z.coerce.number().int().default(20));
   * ```
   */
  env(name: string): string;
  env<S extends StandardSchemaV1>(name: string, schema: S): StandardSchemaV1.InferOutput<S>;
}
