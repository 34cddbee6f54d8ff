import { fork } from 'node:child_process';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { extname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Engine, EngineName } from '../../../lib/db/engine.ts';
import { compile } from '../../../lib/db/migrations/code.ts';
import { type Migration, type MigrationSource, readMigrations } from '../../../lib/db/migrations/files.ts';
import { postgresEngine } from '../../../lib/db/postgres/engine.ts';
import { scratchDatabase } from '../../../lib/db/scratch.ts';
import { sqliteEngine } from '../../../lib/db/sqlite/engine.ts';
import { IN_MEMORY } from '../../../lib/db/url.ts';
import { Problem } from '../../../lib/problem.ts';
import { readCached, writeCached } from './cache.ts';
import { findPglite, type Installed, PGLITE } from './pglite.ts';
import { type Trial, tryMigrations } from './trial.ts';

const HERE = fileURLToPath(import.meta.url);
/** The code that a trial's result depends on. Two copies of the runtime may differ and have one version number. */
const OWN_FOLDERS = [
  '..',
  ...['', 'migrations', 'schema', 'sqlite', 'postgres'].map((name) => `../../../../lib/db/${name}`),
];

export const INSTALL_PGLITE = `npm install --save-dev ${PGLITE}`;

/** Whether the migrations were refused only because PGlite lacks an extension, such as PostGIS. */
export function lacksExtension({ refusal }: Trial): boolean {
  return /: extension "[^"]+" is not available/.test(refusal?.message ?? '');
}

async function cacheName(migrations: Migration[], engine: string): Promise<string> {
  const hash = createHash('sha256').update(engine);
  for (const folder of OWN_FOLDERS.map((each) => join(HERE, each))) {
    const files = readdirSync(folder).filter((file) => extname(file) === extname(HERE));
    for (const file of files) hash.update(readFileSync(join(folder, file)));
  }
  for (const { file, checksum, empty, code } of migrations) {
    hash.update(JSON.stringify([file, checksum, empty, code && (await compile(file, code))]));
  }
  return `trial-${hash.digest('hex')}.json`;
}

function readTrial(root: string, name: string): Trial | undefined {
  try {
    return JSON.parse(String(readCached(root, name)));
  } catch {
    return undefined;
  }
}

function onEngine(engine: Engine, migrations: Migration[]): Promise<Trial> {
  return tryMigrations(engine, migrations).finally(() => engine.close());
}

function onPglite(source: MigrationSource, installed: Installed): Promise<Trial> {
  const loader =
    extname(HERE) === '.ts' ? [`--import=${pathToFileURL(createRequire(HERE).resolve('tsx'))}`] : [];
  const child = fork(
    join(HERE, `../pglite-process${extname(HERE)}`),
    [JSON.stringify({ source, installed })],
    {
      // Optimising the WebAssembly takes longer than the migrations do.
      execArgv: ['--liftoff-only', ...loader],
      stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    },
  );
  let said = '';
  child.stderr?.on('data', (chunk) => {
    said = (said + chunk).slice(-500);
  });
  return new Promise((resolve, reject) => {
    child.once('message', (trial) => resolve(trial as Trial)).once('error', reject);
    child.once('close', (code, signal) =>
      reject(
        new Problem(
          `PGlite stopped (${signal ?? `exit code ${code}`}) while it tried the migrations on PostgreSQL. ` +
            `It needs about 1 GB of free memory.\n${said}`.trim(),
        ),
      ),
    );
  });
}

/**
 * What an engine makes of an app's migrations, from the cache if they are unchanged. Where PGlite lacks an
 * extension, the server at TEST_DATABASE_URL stands in.
 */
export async function runTrial(source: MigrationSource, engine: EngineName): Promise<Trial> {
  const { root } = source;
  const migrations = readMigrations(source, engine);
  if (migrations.length === 0) return { tables: [], warnings: [] };
  const installed = engine === 'postgres' ? findPglite(root) : undefined;
  if (engine === 'postgres' && !installed) {
    throw new Problem(`Trying the migrations on PostgreSQL needs PGlite. Run: ${INSTALL_PGLITE}`);
  }
  // SQLite is quicker than the cache, but TypeScript may be slow or have effects of its own.
  if (!installed && !migrations.some(({ code }) => code))
    return onEngine(sqliteEngine(IN_MEMORY), migrations);
  const name = await cacheName(migrations, `${engine} ${installed?.version}`);
  let trial = readTrial(root, name);
  if (!trial) {
    trial = await (installed ? onPglite(source, installed) : onEngine(sqliteEngine(IN_MEMORY), migrations));
    // TypeScript may fail for a reason outside its file, such as a missing variable.
    if (!trial.refusal?.place.file.endsWith('.ts')) writeCached(root, name, JSON.stringify(trial));
  }
  if (!lacksExtension(trial) || !process.env.TEST_DATABASE_URL) return trial;
  const { url, remove } = await scratchDatabase();
  return onEngine(postgresEngine(url, 1), migrations).finally(remove);
}
