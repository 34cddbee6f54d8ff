import { databaseTypes } from '../../lib/db/schema-types.ts';
import { type Finding, findingOf } from './finding.ts';

export interface DatabaseOutcome {
  /** The interfaces of the tables. Undefined where a migration is too broken to give them. */
  types: string | undefined;
  findings: Finding[];
}

/** Applies the migrations to a scratch database, for their types and their faults. */
export async function checkDatabase(
  root: string,
  folder: string | undefined,
  _purpose: 'check' | 'build',
): Promise<DatabaseOutcome> {
  try {
    return { types: folder ? await databaseTypes(folder) : '', findings: [] };
  } catch (error) {
    return { types: undefined, findings: [findingOf(error, root)] };
  }
}
