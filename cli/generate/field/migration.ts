import { migrationPath } from '../migration.ts';
import { Plan } from '../plan.ts';
import { readAccess } from '../resource/access.ts';
import { type Field, readFields, spelled } from '../resource/fields.ts';
import { accessOf } from '../resource/recipe.ts';
import { mistaken } from '../resource/request.ts';
import { addColumns, createTable, describeOldRows } from '../resource/sql.ts';
import { existingTables } from '../schema.ts';
import { wordsOf } from '../words.ts';
import { findTable, readNewFields } from './request.ts';

const NAMING = 'A migration with fields is named create_<table> or add_<what>_to_<table>.';

const spelledAll = (fields: Field[]): string => fields.map(spelled).join(' ') || 'remarks:text';

/** `generate migration` with fields. Its name says whether it makes a table or adds to one. */
export async function planFieldMigration(
  root: string,
  given: string,
  specs: string[],
  now?: Date,
): Promise<Plan> {
  const tables = await existingTables(root);
  const name = wordsOf(given)?.join('_').slice(0, 100) ?? '';
  const mistakes: string[] = [];
  const plan = new Plan(root);
  const created = /^create_([a-z]\w{0,39})$/.exec(name)?.[1];

  if (created && !tables.has(created)) {
    const { access, specs: fieldSpecs } = readAccess(specs, mistakes);
    const { owner } = access;
    if (specs.some((word) => /^(?:read|write):/i.test(word) && !fieldSpecs.includes(word))) {
      mistakes.push('A migration has no routes for read: and write: to guard.');
    }
    const lacksAccounts = owner !== undefined && !tables.has('users');
    if (lacksAccounts) mistakes.push('An owner needs accounts, and this app has none.');
    const taken = new Map(owner ? [[owner.toLowerCase(), 'it is the column of the owner']] : []);
    const fields = readFields(fieldSpecs, { table: created, tables, mistakes }, taken);
    if (mistakes.length > 0) {
      const command = `migration ${name} ${spelledAll(fields)}${owner ? ` ${owner.slice(0, -'_id'.length)}:owner` : ''}`;
      throw mistaken(mistakes, ...(lacksAccounts ? ['auth'] : []), command);
    }
    plan.create(migrationPath(root, name, now), createTable({ table: created, owner, tables }, fields));
    return plan;
  }

  if (/^(?:remove|drop|delete|rename)_/.test(name)) {
    throw mistaken(
      ['Fields can only be added. To remove or rename something, make an empty migration and write its SQL.'],
      `migration ${name}`,
    );
  }

  // In add_reply_to_to_how_to_guides, only the app's tables tell where the name of the table starts.
  const endings = name.startsWith('add_')
    ? [...name.matchAll(/(?=_to_(.+))/g)].map(([, rest = '']) => rest)
    : [];
  const named = endings.find((each) => tables.has(each)) ?? endings.at(-1);
  if (created) mistakes.push(`A migration already makes the table ${created}.`);
  else if (!named) mistakes.push(NAMING);
  const mentioned = created ?? [...tables.keys()].find((key) => `_${name}_`.includes(`_${key}_`));
  const table = named ? findTable(named, tables, mistakes) : tables.get(mentioned ?? '');
  if (!table) {
    const fresh = named ?? 'things';
    const fields = readFields(readAccess(specs, []).specs, { table: fresh, tables, mistakes });
    throw mistaken(mistakes, `migration create_${fresh} ${spelledAll(fields)}`);
  }
  const fields = readNewFields(specs, table, tables, mistakes);
  const key = table.name.toLowerCase();
  if (mistakes.length > 0) {
    throw mistaken(mistakes, `migration add_${fields[0]?.name ?? 'remarks'}_to_${key} ${spelledAll(fields)}`);
  }
  plan.create(
    migrationPath(root, name, now),
    addColumns({ table: table.name, owner: accessOf(root, key).owner, tables }, fields),
  );
  plan.note(describeOldRows(fields));
  return plan;
}
