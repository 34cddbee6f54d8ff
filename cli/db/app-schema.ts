import type { MigrationSource } from '../../lib/db/migrations/files.ts';
import { isPostgresOnly } from '../../lib/db/migrations/settings.ts';
import { typesOf } from '../../lib/db/schema/types.ts';
import { Problem } from '../../lib/problem.ts';
import { readSettings } from '../settings.ts';
import { lacksExtension, runTrial } from './trial/run-trial.ts';
import type { Trial } from './trial/trial.ts';

export const USE_A_SERVER =
  'PGlite lacks this extension. Set TEST_DATABASE_URL to a PostgreSQL server that has it.';

/** The trial on the engine that gives the app its types: SQLite, unless the app runs only on PostgreSQL. A refusal throws. */
export async function appSchema(source: MigrationSource): Promise<Trial> {
  const trial = await runTrial(source, isPostgresOnly(source.root) ? 'postgres' : 'sqlite');
  if (!trial.refusal) return trial;
  const { message, place } = trial.refusal;
  throw new Problem(
    lacksExtension(trial) ? `${message.replace(/ Nothing of .*/, '')} ${USE_A_SERVER}` : message,
    { place },
  );
}

/** The `Database` interface. Without `strict` it is as wide as 0.1 made it. */
export function appTypes(root: string, { tables }: Trial): string {
  const { strict } = readSettings(root);
  return typesOf(tables, { unions: strict, views: strict || isPostgresOnly(root) });
}
