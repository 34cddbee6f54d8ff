// A registered symbol, because a command and the bundled app that it loads hold separate copies of this file.
const CONTENT: unique symbol = Symbol.for('simple.json');

/** A value for a `jsonb` column, made by `json(value)`. */
export interface Json<Content = unknown> {
  /** @internal */
  readonly [CONTENT]: Content;
}

/**
 * Marks a value to be stored as JSON. `json(null)` is JSON's null, not SQL's.
 *
 * @example
 * ```ts
 * await c.db.insertInto('books').values({ title: 'Emma', tags: json(['novel']) }).execute();
 * ```
 */
export function json<Content>(value: Content): Json<Content> {
  return { [CONTENT]: value };
}

export function isJson(value: unknown): value is Json {
  return typeof value === 'object' && value !== null && CONTENT in value;
}

export function contentOf(value: Json): unknown {
  return value[CONTENT];
}
