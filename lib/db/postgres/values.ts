import type { CustomTypesConfig, FieldDef, QueryResult } from 'pg';
import type { Result } from '../engine.ts';
import { jsonText, refuseNaN, timestampText, tooLarge } from '../values.ts';

const BIGINT = 20;
const DATE = 1082;
const TIMESTAMP = 1114;
const TIMESTAMPTZ = 1184;
const NUMERIC = 1700;

export function toPostgres(value: unknown): unknown {
  if (typeof value === 'number') return refuseNaN(value);
  if (value instanceof Date) return `${timestampText(value)}+00`;
  if (value === null || value instanceof Uint8Array || Array.isArray(value)) return value;
  return ['object', 'function', 'symbol'].includes(typeof value) ? jsonText(value) : value;
}

/** pg's parsers, except those that use the process's time zone. pg's global table is left alone. */
export function typeParsers(defaults: CustomTypesConfig): CustomTypesConfig {
  const withZone = defaults.getTypeParser(TIMESTAMPTZ) as (text: string) => Date;
  const own: Record<number, (text: string) => unknown> = {
    [DATE]: (text) => text,
    [TIMESTAMP]: (text) => withZone(text.replace(/\d(?= BC$|$)/, '$&+00')),
  };
  return { getTypeParser: (oid: number) => own[oid] ?? defaults.getTypeParser(oid) };
}

/** `sum` and `avg` give a numeric of no declared size. SQLite gives numbers for those, so we do too. */
function readsAsNumber({ dataTypeID, tableID, dataTypeModifier }: FieldDef): boolean {
  return dataTypeID === BIGINT || (dataTypeID === NUMERIC && tableID === 0 && dataTypeModifier === -1);
}

export function toResult({ command, rowCount, rows, fields }: QueryResult): Result {
  // Of two columns with one name, the row holds the later.
  for (const field of new Map(fields.map((each) => [each.name, each])).values()) {
    if (!readsAsNumber(field)) continue;
    for (const row of rows) {
      const text: string | null = row[field.name];
      if (text === null) continue;
      const number = Number(text);
      row[field.name] = Number.isSafeInteger(number) || !/^-?\d+$/.test(text) ? number : tooLarge(field.name);
    }
  }
  const changes = command === 'INSERT' || command === 'UPDATE' || command === 'DELETE' || command === 'MERGE';
  return changes ? { rows, numAffectedRows: BigInt(rowCount ?? 0) } : { rows };
}
