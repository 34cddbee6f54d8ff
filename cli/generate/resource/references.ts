import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { LinkedTable, Tables } from '../schema.ts';
import type { Access } from './access.ts';
import { type Field, stemOf } from './fields.ts';
import type { Names } from './names.ts';
import { accessOf, recipeOf } from './recipe.ts';
import type { Request } from './request.ts';

/** What a reference points to. */
export interface Parent {
  table: string;
  /** The column that holds the user to whom its rows belong. */
  owner: string | undefined;
  /** Where its pages are, if it has any. */
  path: string | undefined;
  /** How a query gets its name, if a column fits: `<column>` of the table joined as `<alias>`, selected as `<as>`. */
  label: { column: string; alias: string; as: string } | undefined;
}

const SECRET = /password|hash|digest|token|secret|key/i;

function labelAmong(texts: string[], forAdmins: boolean): string | undefined {
  const named = texts.find((name) => /^(?:name|title|label|username)$/i.test(name));
  // Only admins may see the addresses in a table of accounts.
  const hidden = !forAdmins && texts.some((name) => /password/i.test(name));
  return named ?? (hidden ? undefined : texts.find((name) => !SECRET.test(name)));
}

function textColumns({ columns, links }: LinkedTable): string[] {
  return columns
    .filter(
      ({ name, type, kind, values }) =>
        kind === 'text' && /text|char/i.test(type) && !values && !links.has(name) && /^\w+$/.test(name),
    )
    .sort((a, b) => Number(a.nullable) - Number(b.nullable))
    .map(({ name }) => name);
}

/**
 * The column that limits a parent's rows to the user's own. A table with no recipe does not say whether it is private.
 * An owned resource takes it to be, if it has the column that `user:owner` writes.
 */
export function ownerOfParent(root: string, table: LinkedTable, access: Access): string | undefined {
  const key = table.name.toLowerCase();
  if (recipeOf(root, key) || !access.owner) return accessOf(root, key).owner;
  const cascading = table.foreignKeys
    .filter((each) => each.table.toLowerCase() === 'users' && each.onDelete === 'cascade')
    .flatMap(({ columns }) => columns);
  return table.columns.find(({ name, nullable }) => !nullable && cascading.includes(name))?.name;
}

/** The parent of each reference, by the field's name. */
export function parentsOf(
  root: string,
  names: Names,
  { fields, access }: Request,
  tables: Tables,
): Map<string, Parent> {
  const aliases = new Set([names.table]);
  const columns = new Set(fields.map(({ name }) => name.toLowerCase()));
  const unused = (used: Set<string>, name: string): string => {
    if (used.has(name.toLowerCase())) return unused(used, `${name}2`);
    used.add(name.toLowerCase());
    return name;
  };
  const parentOf = (field: Field, target: string): Parent => {
    const table = target === names.table ? undefined : tables.get(target);
    const texts = table
      ? textColumns(table)
      : fields.filter(({ type }) => type === 'string').map(({ name }) => name);
    const column = labelAmong(texts, access.read === 'admin');
    const name = table?.name ?? target;
    const stem = stemOf(field).slice(0, 50);
    const path = target.replaceAll('_', '-');
    return {
      table: name,
      owner: table ? ownerOfParent(root, table, access) : access.owner,
      path: !table || existsSync(join(root, 'views', path, 'show.mustache')) ? path : undefined,
      label: column
        ? {
            column,
            alias: unused(aliases, aliases.has(target) ? stem : name),
            as: unused(columns, `${stem}_name`),
          }
        : undefined,
    };
  };
  return new Map(
    fields.flatMap((field) => (field.target ? [[field.name, parentOf(field, field.target)]] : [])),
  );
}
