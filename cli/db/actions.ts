import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { partsOf } from '../../lib/app/parts.ts';
import type { Config } from '../../lib/config/config.ts';
import type { Engine } from '../../lib/db/engine.ts';
import { type MigrationSource, readMigrations, strayFiles } from '../../lib/db/migrations/files.ts';
import * as migrations from '../../lib/db/migrations/migrate.ts';
import { openEngine } from '../../lib/db/open.ts';
import { isPostgresUrl, shownUrl, sqliteFile } from '../../lib/db/url.ts';
import { createJobTables } from '../../lib/jobs/tables.ts';
import { Problem } from '../../lib/problem.ts';
import { loadApp } from '../load-app.ts';
import { scriptNames } from '../scripts/files.ts';
import { requireScript, runScript } from '../scripts/run.ts';
import { backupStatus, isRemoteBackup, withRemoteBackup } from '../storage/backups.ts';
import { count } from '../storage/words.ts';
import { appSchema } from './app-schema.ts';
import { requireBackup } from './backup-kind.ts';
import { recordBaseline } from './baseline.ts';
import { copyToPostgres } from './copy.ts';
import type { Progress } from './copy-table.ts';
import { backUpPostgres, restorePostgres } from './postgres-backup.ts';
import { emptyDatabase, keepBackup, requireResettable } from './reset.ts';
import { backUpSqlite, restoreSqlite } from './sqlite-backup.ts';
import { statusLines } from './status.ts';

function shown({ root }: Config, path: string): string {
  const inside = relative(root, path);
  return inside.startsWith('..') ? path : inside;
}

/** The SQLite file, or undefined on PostgreSQL. */
function fileOf({ databaseUrl, root }: Config): string | undefined {
  return isPostgresUrl(databaseUrl) ? undefined : sqliteFile(databaseUrl, root);
}

/** npm runs a script in the app's folder, but a path means what it did where it was typed. */
function typedPath(path: string): string {
  return resolve((process.env.npm_lifecycle_event === 'db' && process.env.INIT_CWD) || '.', path);
}

interface Source extends MigrationSource {
  hasJobs: boolean;
}

async function sourceOf(config: Config): Promise<Source> {
  const app = await loadApp(config.root, config);
  const { folders, jobs } = partsOf(app);
  const folder = folders.migrations;
  await app.close();
  if (!folder)
    throw new Problem("This app has no migrations. Give createApp the option migrations: 'migrations'.");
  return { folder, root: config.root, hasJobs: jobs !== undefined };
}

async function withEngine<T>(config: Config, work: (engine: Engine) => Promise<T>): Promise<T> {
  const engine = openEngine(config);
  try {
    return await work(engine);
  } finally {
    await engine.close();
  }
}

/** Does what the app's start does, so that a script can enqueue a job afterwards. */
function applyPending(config: Config, source: Source): Promise<string[]> {
  return withEngine(config, async (engine) => {
    const applied = await migrations.migrate(engine, source, console);
    if (source.hasJobs) await createJobTables(engine);
    return applied;
  });
}

export async function status(config: Config): Promise<void> {
  const source = await sourceOf(config);
  const file = fileOf(config);
  const made = file === undefined || existsSync(file);
  const lines = await withEngine(config, (engine) =>
    statusLines(readMigrations(source, engine.name), made ? engine : undefined),
  );
  const title = file ? `SQLite: ${shown(config, file)}` : `PostgreSQL: ${shownUrl(config.databaseUrl)}`;
  console.log(
    [made ? title : `${title} (not made yet)`, '', ...lines, ...(await backupStatus(config))].join('\n'),
  );
  for (const stray of strayFiles(source)) console.warn(`${stray.file} ${stray.message}`);
}

export async function migrate(config: Config): Promise<void> {
  const applied = await applyPending(config, await sourceOf(config));
  if (applied.length === 0) console.log('Nothing to apply.');
}

export async function rollback(config: Config): Promise<void> {
  const source = await sourceOf(config);
  const file = await withEngine(config, (engine) => migrations.rollback(engine, source));
  const again =
    file && existsSync(join(config.root, file))
      ? ' It runs again at the next start, unless you delete it.'
      : '';
  console.log(file ? `Took back ${file}.${again}` : 'Nothing to take back.');
}

export async function baseline(config: Config): Promise<void> {
  const source = await sourceOf(config);
  const file = await withEngine(config, (engine) => recordBaseline(engine, source));
  console.log(`Recorded ${file} as applied, without running it.`);
}

export async function seed(config: Config): Promise<void> {
  requireScript(config.root, 'seed');
  await applyPending(config, await sourceOf(config));
  await runScript(config.root, 'seed', [], config);
  console.log('Seeded the database.');
}

export async function reset(config: Config): Promise<void> {
  requireResettable(config);
  const source = await sourceOf(config);
  // A migration that cannot be applied is found before anything is lost.
  const appTables = (await appSchema(source)).tables.map(({ name }) => name);
  const kept = await keepBackup(config, 'reset');
  if (kept) console.log(`What the database held is in ${shown(config, kept)}.`);
  await withEngine(config, (engine) => emptyDatabase(engine, readMigrations(source, engine.name), appTables));
  await applyPending(config, source);
  if (scriptNames(config.root).includes('seed')) await seed(config);
  else console.log('The database is reset. To fill it each time, write src/scripts/seed.ts.');
}

// Neither of the next two loads the app, which may be unable to start on the database as it is.
export async function backup(config: Config, typed: string): Promise<void> {
  const target = typedPath(typed);
  if (/[\\/]$/.test(typed) || (existsSync(target) && statSync(target).isDirectory())) {
    throw new Problem(
      `${typed} is a folder. Name the file to write, such as ${join(typed, 'monday.backup')}.`,
    );
  }
  if (existsSync(target)) throw new Problem(`${target} already exists. Give the backup a new file name.`);
  const file = fileOf(config);
  await (file ? backUpSqlite(file, target) : backUpPostgres(config.databaseUrl, target));
  const size = Math.ceil(statSync(target).size / 1000).toLocaleString('en');
  console.log(`Wrote and checked ${shown(config, target)} (${size} kB).`);
}

export async function restore(config: Config, typed: string): Promise<void> {
  const from = typedPath(typed);
  if (!isRemoteBackup(typed, from)) return restoreFrom(config, from, shown(config, from));
  return withRemoteBackup(config, typed, (fetched, label) => restoreFrom(config, fetched, label));
}

async function restoreFrom(config: Config, from: string, label: string): Promise<void> {
  const file = fileOf(config);
  if (from === file) throw new Problem(`${from} is the database itself. Name a backup.`);
  requireBackup(from, file ? 'sqlite' : 'postgres');
  const kept = await (file
    ? restoreSqlite(existsSync(file) ? realpathSync(file) : file, from)
    : restorePostgres(config.databaseUrl, from, join(config.root, 'data')));
  console.log(`Restored ${label}.${kept ? ` What it replaced is in ${shown(config, kept)}.` : ''}`);
}

/** One line that is rewritten on a terminal. In a log, a line every few seconds. */
function progressLines(): Progress {
  const terminal = process.stdout.isTTY;
  let shownAt = performance.now();
  return (table, done, total) => {
    if (done < total && performance.now() - shownAt < (terminal ? 100 : 5000)) return;
    shownAt = performance.now();
    const line = `  ${table}: ${done < total ? `${done.toLocaleString('en')} of ` : ''}${count(total, 'row')}`;
    process.stdout.write(terminal ? `\r\x1b[K${line}${done < total ? '' : '\n'}` : `${line}\n`);
  };
}

export async function copy(config: Config, url: string): Promise<void> {
  const file = fileOf(config);
  if (!file) {
    throw new Problem(
      'copy reads SQLite, but DATABASE_URL names PostgreSQL. Set it to sqlite:<path> for this command.',
    );
  }
  if (!isPostgresUrl(url))
    throw new Problem(
      'copy needs the URL of an empty PostgreSQL database: postgres://user:password@host/name',
    );
  const source = await sourceOf(config);
  console.log(`Copying ${shown(config, file)} to ${shownUrl(url)}`);
  const { tables, rows, skipped, changed } = await copyToPostgres(file, url, source, progressLines());
  console.log(`Copied ${count(rows, 'row')} in ${count(tables, 'table')}. Set DATABASE_URL to use them.`);
  if (skipped.length > 0) console.warn(`Virtual tables were left out: ${skipped.join(', ')}.`);
  if (changed) {
    throw new Problem(
      'SQLite was written to during the copy, and PostgreSQL lacks those writes. Stop the app and copy again, into an empty database.',
    );
  }
}
