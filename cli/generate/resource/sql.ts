import { createHash } from 'node:crypto';
import type { Tables } from '../schema.ts';
import type { Field } from './fields.ts';
import { type FieldType, isFile, TYPES } from './types.ts';

/** The table that fields go in. In one with an `owner` column, a unique value is unique for each owner. */
export interface Target {
  table: string;
  owner?: string;
  tables: Tables;
}

/** PostgreSQL cuts a name at 63 bytes, so a long one ends in a digest to stay distinct. */
function indexName(table: string, column: string): string {
  const name = `${table}_${column}_index`;
  return name.length <= 63
    ? name
    : `${name.slice(0, 54)}_${createHash('sha256').update(name).digest('hex').slice(0, 8)}`;
}

function createIndex(table: string, name: string, columns: string[], unique = false): string {
  const list = columns.map((column) => `"${column}"`).join(', ');
  return `create ${unique ? 'unique ' : ''}index "${indexName(table, name)}" on "${table}" (${list});`;
}

function indexOf(field: Field, { table, owner }: Target): string[] {
  const { name, unique, target } = field;
  // The field comes first, so that its index also serves its foreign key.
  if (unique) return [createIndex(table, name, owner ? [name, owner] : [name], true)];
  return target || isFile(field) ? [createIndex(table, name, [name])] : [];
}

function columnOf(field: Field, { tables }: Target, constraints: (string | false)[]): string {
  const { name, type, target, values } = field;
  const parent = isFile(field) ? 'simple_files' : target && (tables.get(target)?.name ?? target);
  return [
    `"${name}" ${TYPES[type].column}`,
    ...constraints,
    values && `check ("${name}" in (${values.map((value) => `'${value}'`).join(', ')}))`,
    parent && `references "${parent}" ("id")`,
  ]
    .filter(Boolean)
    .join(' ');
}

function migration(up: string[], down: string[]): string {
  return `-- migrate:up\n${up.join('\n')}\n\n-- migrate:down\n${down.join('\n')}\n`;
}

export function createTable(target: Target, fields: Field[]): string {
  const { table, owner } = target;
  const isInline = ({ unique }: Field): boolean => unique && !owner;
  const columns = [
    '"id" integer primary key autoincrement',
    ...(owner ? [`"${owner}" bigint not null references "users" ("id") on delete cascade`] : []),
    ...fields.map((field) =>
      columnOf(field, target, [
        !field.optional && 'not null',
        field.type === 'boolean' && 'default false',
        isInline(field) && 'unique',
      ]),
    ),
    '"created_at" timestamptz not null default current_timestamp',
    '"updated_at" timestamptz not null default current_timestamp',
  ];
  const indexes = [
    ...(owner ? [createIndex(table, owner, [owner, 'id'])] : []),
    ...fields.flatMap((field) => (isInline(field) ? [] : indexOf(field, target))),
  ];
  return migration(
    [`create table "${table}" (\n  ${columns.join(',\n  ')}\n);`, ...indexes],
    [`drop table "${table}";`],
  );
}

/** The SQL value that a table's rows get for a new field, or undefined for null. */
function valueForOldRows({ type, optional, unique, values }: Field): string | undefined {
  const { empty }: FieldType = TYPES[type];
  return optional || unique ? undefined : values ? `'${values[0]}'` : empty;
}

/** Works on a table that has rows, on both engines. */
export function addColumns(target: Target, fields: Field[]): string {
  const { table } = target;
  const up = fields.flatMap((field) => {
    const value = valueForOldRows(field);
    const column = columnOf(field, target, [value !== undefined && `not null default ${value}`]);
    return [`alter table "${table}" add column ${column};`, ...indexOf(field, target)];
  });
  const down = fields
    .toReversed()
    .flatMap((field) => [
      ...indexOf(field, target).map(() => `drop index "${indexName(table, field.name)}";`),
      `alter table "${table}" drop column "${field.name}";`,
    ]);
  return migration(up, down);
}

/** What `addColumns` gives the rows that exist, for the terminal. */
export function describeOldRows(fields: Field[]): string {
  const values = fields.map((field) => `${field.name} = ${valueForOldRows(field) ?? 'null'}`);
  const unfilled = fields.filter((field) => !field.optional && valueForOldRows(field) === undefined);
  const names = unfilled.map(({ name }) => name).join(' and ');
  return `Rows that exist get ${values.join(', ')}.${names && ` So the table allows null in ${names}, although a form requires a value.`}`;
}
