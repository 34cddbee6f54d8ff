// SQLite calculates in binary, so `set price = price - 9.80` would turn 10.10 into 0.2999999999999989. That reads as
// '0.30', but compares as less. So an update rounds what it computes to the column's decimals, as PostgreSQL does.
import type { Catalog } from './catalog.ts';
import { decimalSize } from './column-kind.ts';
import type { Native } from './native.ts';
import { isOneOf, type Part, parse, sameName, splitAt } from './syntax.ts';
import { readDecimal } from './values.ts';

const AFTER_SET = ['from', 'where', 'returning', 'order', 'limit', 'on'];

/** SQLite's own `round` would take 1.005 down, and turn text into 0. */
export function addRounding(database: Native): void {
  const options = { deterministic: true, directOnly: true, safeIntegers: true };
  database.function('simple_round', options, (value: unknown, scale: bigint) =>
    typeof value === 'number' && Math.abs(value) < 1e15
      ? Number(readDecimal(value, '', Number(scale)))
      : value,
  );
}

function targetOf(parts: Part[]): string | undefined {
  let at = parts.findIndex((part) => isOneOf(part, ['update', 'into'])) + 1;
  if (parts[at]?.word === 'or') at += 2;
  return parts[parts[at + 1]?.word === '.' ? at + 2 : at]?.name;
}

/** Each `column = value` of an update, or of an insert's `on conflict do update`. */
function assignmentsOf(parts: Part[]): Part[][] {
  return splitAt(parts, ['set'])
    .slice(1)
    .flatMap((rest) => {
      const end = rest.findIndex((part, at) => isOneOf(part, AFTER_SET) && rest[at - 1]?.word !== 'distinct');
      return splitAt(end < 0 ? rest : rest.slice(0, end), [',']);
    });
}

/** The statement, with each value that it computes for a `numeric(p, s)` column rounded. */
export function withRounding(sql: string, catalog: Catalog): string {
  if (!/\bupdate\b/i.test(sql)) return sql;
  const parts = parse(sql);
  if (!isOneOf(parts[0], ['update', 'insert', 'replace', 'with'])) return sql;
  const computed = assignmentsOf(parts).filter((each) => each.length > 3 || each[2]?.word !== '?');
  if (computed.length === 0) return sql;
  const { columns } = catalog(targetOf(parts) ?? '');
  return computed.reduceRight((text, [column, , ...value]) => {
    const size = decimalSize(columns.find(({ name }) => sameName(name, column?.name))?.type ?? null);
    if (!size) return text;
    const [start, end] = [value[0]?.start, value.at(-1)?.end];
    return `${text.slice(0, start)} simple_round(${text.slice(start, end)}, ${size.scale})${text.slice(end)}`;
  }, sql);
}
