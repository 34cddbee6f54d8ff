import { readAccess } from '../resource/access.ts';
import { type Field, readFields } from '../resource/fields.ts';
import { pluralOf } from '../resource/names.ts';
import { closest } from '../resource/types.ts';
import type { LinkedTable, Tables } from '../schema.ts';
import { wordsOf } from '../words.ts';

/** The table that a name stands for, singular or plural. After a mistake it gives the likeliest, if any. */
export function findTable(name: string, tables: Tables, mistakes: string[]): LinkedTable | undefined {
  const known = [...tables]
    .filter(([key, { kind }]) => kind === 'table' && !key.startsWith('simple_'))
    .map(([key]) => key);
  const plural = pluralOf(wordsOf(name) ?? []).join('_');
  const exact = [plural, name.toLowerCase()].find((key) => known.includes(key));
  if (exact) return tables.get(exact);
  const isMissing = name === '' || name.includes(':');
  const list = known.length > 0 ? ` The tables are ${known.join(', ')}.` : '';
  mistakes.push(
    `${isMissing ? 'Give the name of the resource first, then its fields.' : `There is no table ${plural || name}.`}${list}`,
  );
  return tables.get((isMissing ? known.at(-1) : closest(plural, known)) ?? '');
}

/** The fields to add to a table that exists. */
export function readNewFields(
  given: string[],
  table: LinkedTable,
  tables: Tables,
  mistakes: string[],
): Field[] {
  const { specs } = readAccess(given, []);
  for (const word of given.filter((each) => !specs.includes(each))) {
    mistakes.push(
      `${word} is not a field. Words for access belong to \`generate resource\`; for a resource that exists, change the guards at the end of its routes.ts.`,
    );
  }
  const taken = new Map(
    table.columns.map(({ name }) => [name.toLowerCase(), `${table.name} has that column already`]),
  );
  return readFields(specs, { table: table.name.toLowerCase(), tables, mistakes }, taken);
}
