import type { Config } from '../config/config.ts';
import type { Engine } from './engine.ts';
import { createKysely } from './kysely.ts';
import { type MigrationLog, migrate } from './migrations/migrate.ts';
import { postgresEngine } from './postgres/engine.ts';
import { withPoolSize } from './postgres/settings.ts';
import { sqliteEngine } from './sqlite/engine.ts';
import type { Db } from './types.ts';
import { isPostgresUrl, sqliteFile } from './url.ts';

export interface DatabaseHandle {
  db: Db;
  /** Applies the pending migrations in a folder, and gives their names. */
  migrate(folder: string): Promise<string[]>;
  close(): Promise<void>;
}

export type DatabaseConfig = Pick<Config, 'databaseUrl' | 'root' | 'webConcurrency'> &
  Partial<Pick<Config, 'databasePoolSize'>>;

export function openEngine({ databaseUrl, databasePoolSize, root, webConcurrency }: DatabaseConfig): Engine {
  return isPostgresUrl(databaseUrl)
    ? postgresEngine(withPoolSize(databaseUrl, databasePoolSize), webConcurrency)
    : sqliteEngine(sqliteFile(databaseUrl, root));
}

/** Touches no file and no server until the first query. */
export function openDatabase(config: DatabaseConfig, log: MigrationLog): DatabaseHandle {
  const engine = openEngine(config);
  return {
    db: createKysely(engine),
    migrate: (folder) => migrate(engine, { folder, root: config.root }, log),
    close: () => engine.close(),
  };
}
