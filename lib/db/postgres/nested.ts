// Nested rows travel as a JSON array: a marker, whether many are wanted, where the columns come from, their names,
// the first row in binary (which holds each column's type), and each row as text. Plain JSON would lose the types,
// and round large numbers. The array is cast to `refcursor`, a type that stored data never has.
import type { Run } from '../engine.ts';
import { NESTED_ROWS, nestedValue } from '../nested.ts';
import type { Catalog } from './catalog.ts';
import { readNumber, TYPE } from './values.ts';

/**
 * A `numeric` is a string if it is stored and a number if it is computed, and a nested row does not show which.
 * An entry with no `table` is computed. An entry with no `name` stands for all the columns of its table.
 */
export type Origins = { name?: string; table?: string; column?: string }[];

type Message = [
  marker: string,
  many: boolean,
  origins: Origins,
  names: string[],
  first: string | null,
  rows: string[] | null,
];

const FIELD = /[(,](?:"([^"\\]*(?:(?:""|\\\\)[^"\\]*)*)"|([^,)]*))/gy;

/** The fields of a row in PostgreSQL's text form, such as `(1,"a b",)`. */
function fieldsOf(row: string): (string | null)[] {
  return Array.from(
    row.matchAll(FIELD),
    ([, quoted, bare]) => quoted?.replace(/(["\\])\1/g, '$1') ?? (bare || null),
  );
}

/** A row in binary is a count, and then each field's type, length and bytes. */
function typesOf(hex: string): number[] {
  const bytes = Buffer.from(hex, 'hex');
  const types: number[] = [];
  for (let at = 4; at < bytes.length; at += 8 + Math.max(0, bytes.readInt32BE(at + 4)))
    types.push(bytes.readUInt32BE(at));
  return types;
}

async function isComputed(name: string, origins: Origins, catalog: Catalog, run: Run): Promise<boolean> {
  for (const { table, column = name, name: shown = name } of origins) {
    if (shown === name && (!table || (await catalog.numberColumns(run, table)).has(column))) return true;
  }
  return false;
}

export async function readNested(text: string, column: string, catalog: Catalog, run: Run): Promise<unknown> {
  if (!text.startsWith(`["${NESTED_ROWS}"`)) return text;
  const [, many, origins, names, first, texts] = JSON.parse(text) as Message;
  const rows: unknown[][] = (texts ?? []).map(fieldsOf);
  for (const [index, given] of typesOf(first ?? '').entries()) {
    const name = names[index] ?? '';
    const type = await catalog.readType(run, given);
    const isNumber =
      type === TYPE.bigint || (type === TYPE.numeric && (await isComputed(name, origins, catalog, run)));
    const parse = catalog.parsers.getTypeParser(type) as (text: string) => unknown;
    for (const row of rows) {
      const field = row[index] as string | null;
      if (field === null) continue;
      if (type === TYPE.refcursor) row[index] = await readNested(field, name, catalog, run);
      else row[index] = isNumber ? readNumber(field, name) : parse(field);
    }
  }
  const objects = rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
  return nestedValue(objects, many, column);
}
