import {
  type AliasableExpression,
  type Expression,
  ExpressionWrapper,
  FunctionNode,
  SelectQueryNode,
  type Simplify,
} from 'kysely';

/** Starts the text in which each engine sends nested rows. */
export const NESTED_ROWS = 'simple.rows';

// No database has these functions. Each engine's compiler writes its own SQL in their place.
const MANY = 'simple_json_array_from';
const ONE = 'simple_json_object_from';

function nest<T>(name: string, query: Expression<unknown>): AliasableExpression<T> {
  const node = query.toOperationNode();
  if (!SelectQueryNode.is(node)) {
    throw new TypeError('jsonArrayFrom and jsonObjectFrom take a query that starts with selectFrom().');
  }
  return new ExpressionWrapper<unknown, never, T>(FunctionNode.create(name, [node]));
}

/**
 * Selects the rows of a subquery as an array. Their values have their columns' types, on both engines.
 *
 * @example
 * ```ts
 * const authors = await c.db
 *   .selectFrom('notes as latest')
 *   .select((eb) => [
 *     'author',
 *     jsonArrayFrom(eb.selectFrom('notes').selectAll().whereRef('author', '=', 'latest.author')).as('notes'),
 *   ])
 *   .execute();
 * ```
 */
export function jsonArrayFrom<Row>(query: Expression<Row>): AliasableExpression<Simplify<Row>[]> {
  return nest(MANY, query);
}

/**
 * Selects the row of a subquery as an object, or null if it has none. More than one row is an error.
 *
 * @example
 * ```ts
 * const notes = await c.db
 *   .selectFrom('notes as note')
 *   .select((eb) => [
 *     'body',
 *     jsonObjectFrom(eb.selectFrom('notes').selectAll().whereRef('id', '>', 'note.id').orderBy('id').limit(1)).as('next'),
 *   ])
 *   .execute();
 * ```
 */
export function jsonObjectFrom<Row>(query: Expression<Row>): AliasableExpression<Simplify<Row> | null> {
  return nest(ONE, query);
}

/** The subquery of a node that one of the two functions made. */
export function nestedQuery(node: FunctionNode): { query: SelectQueryNode; many: boolean } | undefined {
  if (node.func !== MANY && node.func !== ONE) return undefined;
  return { query: node.arguments[0] as SelectQueryNode, many: node.func === MANY };
}

export function nestedValue(rows: unknown[], many: boolean, column: string): unknown {
  if (many) return rows;
  if (rows.length <= 1) return rows[0] ?? null;
  throw new RangeError(
    `jsonObjectFrom found ${rows.length} rows for "${column}". Add limit(1) to its query, or use jsonArrayFrom.`,
  );
}
