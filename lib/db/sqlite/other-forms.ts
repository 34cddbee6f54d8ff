// SQLite compares stored values as they are. Another program may have stored a time as `2026-01-02T03:04:05Z` or as
// a number, and a boolean as 't'. A comparison with a Date or a boolean would then pick the wrong rows. So where a
// column holds such forms, the comparison is rewritten to read each value first, as a select would.
import { codeOf } from '../../problem.ts';
import type { Values } from '../engine.ts';
import { quoteName, timestampText } from '../values.ts';
import type { Catalog } from './catalog.ts';
import { columnKind } from './column-kind.ts';
import type { Native } from './native.ts';
import { flatten, isOneOf, type Part, parse, sameName } from './syntax.ts';
import { readBoolean, readTimestamp } from './values.ts';

/** Reading whole tables would stall the app. Adopted rows are the oldest, and another writer's are the newest. */
const SAMPLE_ROWS = 500;
const SAMPLE_LIFETIME_MS = 1000;

const COMPARISONS = ['=', '==', '<>', '!=', '<', '<=', '>', '>=', 'in', 'between', 'is'];
const ARITHMETIC = ['+', '-', '*', '/', '%', '||', '->', '->>'];
const SECONDS = '????-??-?? ??:??:??';
const IN_OTHER_FORM = {
  timestamp: `value not glob '${SECONDS}' and (value not glob '${SECONDS}.[0-9][0-9][0-9]' or value glob '*.000')`,
  boolean: 'value not in (0, 1)',
};

type Kind = keyof typeof IN_OTHER_FORM;

/** A column, or its `min` or `max`, that is compared with a bound value. */
interface Comparison {
  start: number;
  end: number;
  column: string;
  parameter: number;
}

interface Sampled {
  table: string;
  column: string;
  /** Set if the column holds a value in another form than ours. */
  otherForm?: Kind;
}

const kindOf = (value: unknown): Kind | undefined =>
  typeof value === 'boolean' ? 'boolean' : value instanceof Date ? 'timestamp' : undefined;

export const hasTimeOrBoolean = (values: Values): boolean => values.some(kindOf);

/** How many parts the column that starts here has: `a`, `t.a` or `max(a)`. */
function operandLength(parts: Part[], at: number): number {
  if (parts[at]?.name === undefined || isOneOf(parts[at - 1], ['.', ...ARITHMETIC])) return 0;
  if (parts[at + 1]?.inner) return isOneOf(parts[at], ['min', 'max', 'coalesce']) ? 2 : 0;
  let length = 1;
  while (parts[at + length]?.word === '.') length += 2;
  return isOneOf(parts[at + length], ARITHMETIC) || parts[at]?.word === 'not' ? 0 : length;
}

function comparisonsIn(parts: Part[], parameters: Map<Part, number>): Comparison[] {
  const found: Comparison[] = [];
  let assigning = false;
  for (const [at, part] of parts.entries()) {
    if (part.inner) found.push(...comparisonsIn(part.inner, parameters));
    if (isOneOf(part, ['set', 'where', 'from', 'returning'])) assigning = part.word === 'set';
    const length = operandLength(parts, at);
    if (length === 0 || (assigning && isOneOf(parts[at - 1], ['set', ',']))) continue;
    const last = parts[at + length - 1] as Part;
    const [operator, right] = parts.slice(at + length, at + length + 3).filter(({ word }) => word !== 'not');
    const left = isOneOf(parts[at - 1], COMPARISONS) ? parts[at - 2] : undefined;
    const other = isOneOf(operator, COMPARISONS) ? (right?.inner?.[0] ?? right) : left;
    const parameter = other && parameters.get(other);
    const column = last.name ?? last.inner?.findLast(({ name }) => name)?.name ?? '';
    if (parameter !== undefined) found.push({ start: part.start, end: last.end, column, parameter });
  }
  return found;
}

const quoteText = (text: string): string => `'${text.replaceAll("'", "''")}'`;

/** Finds the columns of one connection that hold other forms, and rewrites the statements that compare them. */
export class OtherForms {
  readonly #read: (sql: string) => unknown[];
  readonly #catalog: Catalog;
  readonly #samples = new Map<string, Sampled[]>();
  #sampledAt = Number.NEGATIVE_INFINITY;

  constructor(database: Native, catalog: Catalog, read: (sql: string) => unknown[]) {
    this.#read = read;
    this.#catalog = catalog;
    const options = { deterministic: true, directOnly: true };
    database.function('simple_timestamp', options, (value: unknown, column: string, table: string) =>
      value === null ? null : timestampText(readTimestamp(value, column, table)),
    );
    database.function('simple_boolean', options, (value: unknown, column: string, _table: string) =>
      value === null ? null : Number(readBoolean(value, column)),
    );
  }

  forget(): void {
    this.#samples.clear();
  }

  /** A function that gives the SQL to run for these values. Nearly always, that is `sql` itself. */
  rewriter(sql: string): (values: Values) => string {
    const parts = parse(sql);
    const all = flatten(parts);
    const parameters = new Map(all.filter(({ word }) => word === '?').map((part, index) => [part, index]));
    const comparisons = comparisonsIn(parts, parameters).sort((a, b) => b.end - a.end);
    const tables = comparisons.length > 0 ? [...this.#tablesIn(all, new Set())] : [];
    return (values) => {
      let rewritten = sql;
      let limit = sql.length;
      for (const { start, end, column, parameter } of comparisons) {
        const kind = kindOf(values[parameter]);
        const found = kind && end <= limit && this.#inOtherForm(tables, column, kind);
        if (!found) continue;
        const call = `simple_${kind}(${sql.slice(start, end)}, ${quoteText(found.column)}, ${quoteText(found.table)})`;
        rewritten = `${rewritten.slice(0, start)} ${call}${rewritten.slice(end)}`;
        limit = start;
      }
      return rewritten;
    };
  }

  /** The tables that a statement names, and those under its views. */
  *#tablesIn(parts: Part[], seen: Set<string>): Generator<string> {
    for (const [at, { name }] of parts.entries()) {
      const mayBeTable = isOneOf(parts[at - 1], ['from', 'join', 'update', 'into', ',', '.', '(']);
      if (name === undefined || !mayBeTable || seen.has(name)) continue;
      seen.add(name);
      const { columns, view } = this.#catalog(name);
      if (view) yield* this.#tablesIn(flatten(parse(view)), seen);
      else if (columns.length > 0) yield name;
    }
  }

  #inOtherForm(tables: string[], name: string, kind: Kind): Sampled | undefined {
    if (performance.now() - this.#sampledAt > SAMPLE_LIFETIME_MS) {
      this.#samples.clear();
      this.#sampledAt = performance.now();
    }
    let any: Sampled | undefined;
    let isColumn = false;
    for (const table of tables) {
      for (const sampled of this.#samples.get(table) ?? this.#sample(table)) {
        const named = sampled.column === name || sameName(sampled.column, name);
        if (named && sampled.otherForm === kind) return sampled;
        isColumn ||= named;
        if (sampled.otherForm === kind) any = sampled;
      }
    }
    // A name that no table has is an alias, which may stand for any of the columns.
    return isColumn ? undefined : any;
  }

  #sample(table: string): Sampled[] {
    const samples = this.#catalog(table).columns.map(({ name: column, type }): Sampled => {
      const kind = columnKind(type);
      if (kind !== 'timestamp' && kind !== 'boolean') return { table, column };
      const found = ['', 'order by rowid desc'].some((order) => {
        const rows = `select ${quoteName(column)} as value from ${quoteName(table)} not indexed ${order} limit ${SAMPLE_ROWS}`;
        return this.#exists(`select 1 from (${rows}) where ${IN_OTHER_FORM[kind]}`);
      });
      return { table, column, otherForm: found ? kind : undefined };
    });
    this.#samples.set(table, samples);
    return samples;
  }

  #exists(sql: string): boolean {
    try {
      return this.#read(sql).length > 0;
    } catch (error) {
      // A table may have no rowid.
      if (codeOf(error) === 'SQLITE_ERROR') return false;
      throw error;
    }
  }
}
