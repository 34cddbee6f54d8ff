// Nested rows travel as a `Message` in JSON, with each row as text. Rows in plain JSON would lose their types, and
// round large numbers. The message is cast to `refcursor`, a type that stored data never has.
import type { Run } from '../engine.ts';
import { NESTED_ROWS, nestedValue } from '../nested.ts';
import type { Catalog } from './catalog.ts';
import { readNumber, TYPE } from './values.ts';

/**
 * Where the columns come from, which decides whether a `numeric` is read as a string or as a number. An entry with
 * no `table` is computed. An entry with no `name` stands for all the columns of its table.
 */
export type Origins = { name?: string; table?: string; column?: string }[];

/** A `numeric` with a declared size rounds this value. One with no size keeps all its decimals. */
export const ZERO = '0e-99';
const ZERO_UNROUNDED = `0.${'0'.repeat(99)}`;

type Message = [
  marker: string,
  many: boolean,
  origins: Origins,
  names: string[],
  /** The first row in binary, which holds each column's type. */
  binary: string | null,
  /** The first row with ZERO put into each computed `numeric`. */
  zeroed: string | null,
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

/** Follows the rule for a query's own columns: a `numeric` is a number if it is computed and has no size. */
async function isComputed(
  name: string,
  zeroed: unknown,
  origins: Origins,
  catalog: Catalog,
  run: Run,
): Promise<boolean> {
  for (const { table, column = name, name: shown = name } of origins) {
    if (shown !== name) continue;
    if (table ? (await catalog.numberColumns(run, table)).has(column) : zeroed === ZERO_UNROUNDED)
      return true;
  }
  return false;
}

export async function readNested(text: string, column: string, catalog: Catalog, run: Run): Promise<unknown> {
  if (!text.startsWith(`["${NESTED_ROWS}"`)) return text;
  const [, many, origins, names, binary, zeroed, texts] = JSON.parse(text) as Message;
  const rows: unknown[][] = (texts ?? []).map(fieldsOf);
  for (const [index, given] of typesOf(binary ?? '').entries()) {
    const name = names[index] ?? '';
    const type = await catalog.readType(run, given);
    const isNumber =
      type === TYPE.bigint ||
      (type === TYPE.numeric &&
        (await isComputed(name, fieldsOf(zeroed ?? '')[index], origins, catalog, run)));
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
