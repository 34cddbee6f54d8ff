// PGlite takes hundreds of megabytes and blocks its thread, so it has a process of its own, which `dev` outlives.
import { type MigrationSource, readMigrations } from '../../../lib/db/migrations/files.ts';
import { type Installed, openPglite } from './pglite.ts';
import { tryMigrations } from './trial.ts';

const { source, installed }: { source: MigrationSource; installed: Installed } = JSON.parse(
  process.argv[2] ?? '',
);
const migrations = readMigrations(source, 'postgres');
const trial = await tryMigrations(await openPglite(source.root, installed, migrations), migrations);
process.send?.(trial, () => process.exit(0));
