import type { AliasableExpression, Kysely, SelectQueryBuilder } from 'kysely';
import type { Db } from '../db/types.ts';

export type AnyRow = { id: number } & Record<string, unknown>;
export type Rows = SelectQueryBuilder<{ source: AnyRow }, 'source', AnyRow>;

/** The result of a query as a table. Its columns have the names that it selects, whichever tables it joins. */
export function rowsOf(db: Db, query: AliasableExpression<{ id: number }>): Rows {
  return (db as unknown as Kysely<object>).selectFrom(query.as('source')).selectAll() as unknown as Rows;
}
