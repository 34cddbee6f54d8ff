// Reads a select query that Kysely has built, so that a compiler can tell what nested rows will hold.
import {
  AliasNode,
  ColumnNode,
  IdentifierNode,
  type OperationNode,
  ReferenceNode,
  SelectAllNode,
  SelectQueryNode,
  TableNode,
  type WithNode,
} from 'kysely';

/** Something in `from` or `join`. Plain SQL there has neither a table nor a query. */
export interface Source {
  name: string | undefined;
  table?: TableNode;
  query?: SelectQueryNode;
  /** The names that a `with` clause gives to the query's columns. */
  columns?: string[];
}

/** One entry of a select list. */
export interface Selection {
  /** Its name in the result, if it has one. */
  name?: string;
  /** Set if it is a column, or `*`. */
  reference?: { table: string | undefined; column: string | undefined };
}

function unalias(node: OperationNode): { value: OperationNode; alias?: string } {
  if (!AliasNode.is(node)) return { value: node };
  return { value: node.node, alias: IdentifierNode.is(node.alias) ? node.alias.name : undefined };
}

/** `enclosing` holds the nodes around the query, outermost first, whose `with` clauses it can use. */
export function sourcesOf(query: SelectQueryNode, enclosing: readonly OperationNode[]): Source[] {
  const named = [...enclosing, query].flatMap(
    (node) => (node as { with?: WithNode }).with?.expressions ?? [],
  );
  const nodes = [...(query.from?.froms ?? []), ...(query.joins ?? []).map(({ table }) => table)];
  return nodes.map((node) => {
    const { value, alias } = unalias(node);
    if (SelectQueryNode.is(value)) return { name: alias, query: value };
    if (!TableNode.is(value)) return { name: alias };
    const table = value.table.identifier.name;
    // Inside a `with` query, its own name stands for the real table.
    const found = named.findLast(
      ({ name, expression }) =>
        !value.table.schema && name.table.table.identifier.name === table && expression !== query,
    );
    if (!found) return { name: alias ?? table, table: value };
    return {
      name: alias ?? table,
      query: SelectQueryNode.is(found.expression) ? found.expression : undefined,
      columns: found.name.columns?.map(({ column }) => column.name),
    };
  });
}

export function selectionsOf(query: SelectQueryNode): Selection[] {
  return (query.selections ?? []).map(({ selection }) => {
    const { value, alias } = unalias(selection);
    const [table, target] = ReferenceNode.is(value)
      ? [value.table?.table.identifier.name, value.column]
      : [undefined, value];
    if (!ColumnNode.is(target) && !SelectAllNode.is(target)) return { name: alias };
    const column = ColumnNode.is(target) ? target.column.name : undefined;
    return { name: alias ?? column, reference: { table, column } };
  });
}

/** The sources that a column or `*` may come from. */
export function sourcesFor(sources: Source[], table: string | undefined): Source[] {
  return sources.filter(({ name }) => table === undefined || name === table);
}
