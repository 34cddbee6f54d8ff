import { existsSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import type { EngineName } from '../../lib/db/engine.ts';
import { Problem } from '../../lib/problem.ts';
import { kindOf } from '../db/backup-kind.ts';
import { readSettings } from '../settings.ts';

const USAGE = 'Write: npm run rehearse [sqlite | postgres | pglite | backup <file>]';

/** The engine to rehearse on. */
export interface EngineChoice {
  engine: EngineName | 'pglite';
  /** What decided it. Undefined if the command named it. */
  reason?: string;
  /** The backup to start from. */
  backup?: string;
}

function fromBackup(typed: string): EngineChoice {
  // npm runs a script in the app's folder, but a path means what it did where it was typed.
  const backup = resolve(
    (process.env.npm_lifecycle_event === 'rehearse' && process.env.INIT_CWD) || '.',
    typed,
  );
  const engine = statSync(backup, { throwIfNoEntry: false })?.isFile() ? kindOf(backup) : undefined;
  if (engine) return { engine, backup };
  const cause = existsSync(backup) ? `${backup} is not a backup` : `There is no file ${backup}`;
  throw new Problem(`${cause}. Name a file that \`npm run db backup\` or \`pg_dump --format=custom\` wrote.`);
}

function fromApp(root: string): EngineChoice {
  const { databases } = readSettings(root);
  const [only] = databases?.length === 1 ? databases : [];
  if (only) return { engine: only, reason: 'simple.databases in package.json lists no other' };
  if (process.env.TEST_DATABASE_URL) return { engine: 'postgres', reason: 'TEST_DATABASE_URL is set' };
  if (databases) return { engine: 'postgres', reason: 'simple.databases in package.json lists it' };
  const file = join(root, 'app.json');
  return existsSync(file) && readFileSync(file, 'utf8').includes('heroku-postgresql')
    ? { engine: 'postgres', reason: 'app.json asks Heroku for it' }
    : { engine: 'sqlite', reason: 'neither package.json nor app.json names PostgreSQL' };
}

/** Takes the engine from the command's words, or else from what the app says it is deployed on. */
export function chooseEngine(root: string, words: string[]): EngineChoice {
  const [first, second] = words;
  if (first === undefined) return fromApp(root);
  if (first === 'backup' && second !== undefined && words.length === 2) return fromBackup(second);
  if (words.length === 1 && (first === 'sqlite' || first === 'postgres' || first === 'pglite'))
    return { engine: first };
  throw new Problem(`rehearse cannot read "${words.join(' ')}". ${USAGE}`);
}
