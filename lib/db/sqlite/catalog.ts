import type Sqlite from 'better-sqlite3';
import type { Native } from './native.ts';

/** A table or a view. */
export interface Relation {
  columns: { name: string; type: string }[];
  /** For a view, its `create view` statement. */
  view?: string;
}

/** Looks a relation up by name. One that does not exist has no columns. */
export type Catalog = (name: string) => Relation;

export const RELATION_SQL = `
  select name, type, (select sql from sqlite_schema where type = 'view' and name = ? collate nocase) as view
  from pragma_table_xinfo(?) where hidden <> 1`;

export function toRelation(rows: Record<string, unknown>[]): Relation {
  return {
    columns: rows.map(({ name, type }) => ({ name: String(name), type: String(type) })),
    view: (rows[0]?.view as string | null | undefined) ?? undefined,
  };
}

export function catalogOf(database: Native): Catalog {
  let statement: Sqlite.Statement<string[], Record<string, unknown>> | undefined;
  return (name) => {
    statement ??= database.prepare(RELATION_SQL);
    return toRelation(statement.all(name, name));
  };
}
