import type { Kysely, Selectable } from 'kysely';

/** The app's tables. `npm run check` and `npm run dev` fill this in from the migrations. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated types extend it
export interface Database {}

/** The type of `c.db`, `app.db` and a transaction. */
export type Db = Kysely<Database>;

/** A row as it is read from a table: `Row<'notes'>`. */
export type Row<Table extends keyof Database> = Selectable<Database[Table]>;

/**
 * Refines the types of single columns, by `'table.column'`. Null is added where the column allows it.
 *
 * @example
 * ```ts fragment
 * declare module 'simple' {
 *   interface Columns {
 *     'books.tags': string[];
 *   }
 * }
 * ```
 */
// biome-ignore lint/suspicious/noEmptyInterface: the app extends it
export interface Columns {}

/** What `up` and `down` of a TypeScript migration are given. It takes any table and column, since those change later. */
// biome-ignore lint/suspicious/noExplicitAny: a migration runs against an older schema than the generated types describe
export type MigrationDb = Kysely<any>;
