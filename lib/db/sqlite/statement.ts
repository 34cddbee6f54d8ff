import type Sqlite from 'better-sqlite3';
import { codeOf } from '../../problem.ts';
import type { Result, Values } from '../engine.ts';
import type { RowMaker } from '../row-maker.ts';
import { quoteName } from '../values.ts';
import type { Catalog } from './catalog.ts';
import { columnKind } from './column-kind.ts';
import type { ResultColumn } from './expression-type.ts';
import { hold, type Native } from './native.ts';
import { withComputedTypes } from './result-types.ts';
import { rowMaker } from './rows.ts';
import { bindable } from './values.ts';

const STAR = /(?:\b(?:select|distinct|all|returning)|[,.]|\*\/)\s*\*/i;
const LEADING_STAR = /^select ("\w+"\.)?\* from /i;
/** How long `select *` may take to show a column that another process has added, in milliseconds. */
const STAR_LIFETIME_MS = 100;

function sameColumns(these: ResultColumn[], those: ResultColumn[]): boolean {
  return (
    these.length === those.length &&
    these.every(({ name, type }, index) => name === those[index]?.name && type === those[index]?.type)
  );
}

/** A prepared statement, with the function that makes its rows. */
export class Statement {
  readonly writes: boolean;
  /** Gives the SQL to run in this statement's place, where it compares columns that hold other forms. */
  rewrite: ((values: Values) => string) | undefined;
  readonly #catalog: Catalog;
  readonly #native: Sqlite.Statement<[unknown[]]>;
  readonly #returnsRows: boolean;
  readonly #hasStar: boolean;
  /** Only a bigint shows whether a computed value is an integer that a number would round. */
  readonly #bigints: boolean;
  #columns: ResultColumn[] = [];
  #makeRows: RowMaker | undefined;
  /** The same query with `*` replaced by column names, so that we need not ask for the columns after each run. */
  #expanded: Sqlite.Statement<[unknown[]]> | undefined;
  #expandedUntil = 0;

  constructor(database: Native, sql: string, catalog: Catalog) {
    this.#catalog = catalog;
    const native = database.prepare<[unknown[]]>(sql);
    this.#native = native;
    this.writes = !native.readonly;
    this.#returnsRows = native.reader;
    this.#hasStar = STAR.test(sql);
    this.#bigints = !native.reader || native.columns().some(({ type }) => columnKind(type) === 'unknown');
    native.safeIntegers(this.#bigints);
    if (native.reader) native.raw();
  }

  run(values: Values): Result {
    if (this.#expanded && this.#makeRows && performance.now() < this.#expandedUntil) {
      try {
        return { rows: this.#makeRows(this.#expanded.all(bindable(values))) };
      } catch (error) {
        // Another process may have dropped one of the columns.
        if (codeOf(error) !== 'SQLITE_ERROR') throw error;
      }
    }
    if (this.#returnsRows) {
      const rows = this.#native.all(bindable(values));
      return { rows: rows.length === 0 ? [] : this.#rowMaker()(rows) };
    }
    const { changes, lastInsertRowid } = this.#native.run(bindable(values));
    return { rows: [], numAffectedRows: BigInt(changes), insertId: BigInt(lastInsertRowid) };
  }

  *chunks(values: Values, size: number): Generator<Result> {
    let chunk: unknown[] = [];
    for (const row of hold(this.#native.iterate(bindable(values)))) {
      if (chunk.push(row) < size) continue;
      yield { rows: this.#rowMaker()(chunk) };
      chunk = [];
    }
    if (chunk.length > 0) yield { rows: this.#rowMaker()(chunk) };
  }

  /**
   * Called after the statement has run. When another process migrates, SQLite prepares it again without
   * telling us, and `*` may then stand for other columns.
   */
  #rowMaker(): RowMaker {
    if (this.#makeRows && !this.#hasStar) return this.#makeRows;
    const columns = this.#native.columns();
    if (!this.#makeRows || !sameColumns(columns, this.#columns)) {
      this.#columns = columns;
      this.#makeRows = rowMaker(
        withComputedTypes(this.#native.source, columns, this.#catalog),
        this.#bigints,
      );
      this.#expanded = this.#expandStar(columns);
    }
    this.#expandedUntil = performance.now() + STAR_LIFETIME_MS;
    return this.#makeRows;
  }

  #expandStar(columns: ResultColumn[]): Sqlite.Statement<[unknown[]]> | undefined {
    const { database, source } = this.#native;
    const [start, table = ''] = LEADING_STAR.exec(source) ?? [];
    if (start === undefined || STAR.test(source.slice(start.length))) return undefined;
    const names = columns.map(({ name }) => table + quoteName(name)).join(', ');
    try {
      const expanded = database.prepare<[unknown[]]>(`select ${names} from ${source.slice(start.length)}`);
      return expanded.raw().safeIntegers(this.#bigints);
    } catch {
      // Two of the joined tables have a column of one name.
      return undefined;
    }
  }
}
