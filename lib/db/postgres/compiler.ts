import {
  type BinaryOperationNode,
  CastNode,
  type FunctionNode,
  type OperationNode,
  OperatorNode,
  PostgresQueryCompiler,
  PrimitiveValueListNode,
  RawNode,
  SelectQueryNode,
  type TableNode,
  ValueListNode,
} from 'kysely';
import { NESTED_ROWS, nestedQuery } from '../nested.ts';
import { selectionsOf, sourcesFor, sourcesOf } from '../query-sources.ts';
import { quoteName } from '../values.ts';
import type { Origins } from './nested.ts';

const tableName = ({ table: { schema, identifier } }: TableNode): string =>
  (schema ? `${quoteName(schema.name)}.` : '') + quoteName(identifier.name);

function isSizedCast(node: OperationNode): boolean {
  if (!CastNode.is(node)) return false;
  const { dataType } = node;
  return String(
    RawNode.is(dataType) ? dataType.sqlFragments : (dataType as { dataType?: string }).dataType,
  ).includes('(');
}

function originsOf(query: SelectQueryNode, enclosing: readonly OperationNode[]): Origins {
  const inside = [...enclosing, query];
  const sources = sourcesOf(query, enclosing);
  const originsIn = (table: string | undefined): Origins =>
    sourcesFor(sources, table).flatMap(({ table, query, columns }): Origins => {
      if (table) return [{ table: tableName(table) }];
      const origins = query && !inside.includes(query) ? originsOf(query, inside) : [];
      const names = query ? selectionsOf(query).map(({ name }) => name) : [];
      return origins.map((origin) => ({
        ...origin,
        name: columns?.[names.indexOf(origin.name)] ?? origin.name,
      }));
    });
  return selectionsOf(query).flatMap(({ name, value, reference }): Origins => {
    if (SelectQueryNode.is(value)) return originsOf(value, inside).map((origin) => ({ ...origin, name }));
    if (!reference) return isSizedCast(value) || name === undefined ? [] : [{ name }];
    const { table, column } = reference;
    if (column === undefined) return originsIn(table);
    return originsIn(table)
      .filter((origin) => (origin.name ?? column) === column)
      .map((origin) => ({ ...origin, name, column: origin.column ?? column }));
  });
}

/** Kysely's compiler, with empty lists and nested rows. */
export class Compiler extends PostgresQueryCompiler {
  // PostgreSQL has no syntax for an empty list.
  protected override visitBinaryOperation(node: BinaryOperationNode): void {
    const { operator, rightOperand: list } = node;
    const empty = (PrimitiveValueListNode.is(list) || ValueListNode.is(list)) && list.values.length === 0;
    const word = empty && OperatorNode.is(operator) ? operator.operator : undefined;
    if (word === 'in' || word === 'not in') this.append(word === 'in' ? 'false' : 'true');
    else super.visitBinaryOperation(node);
  }

  // The format is described in nested.ts.
  protected override visitFunction(node: FunctionNode): void {
    const nested = nestedQuery(node);
    if (!nested) {
      super.visitFunction(node);
      return;
    }
    this.append(`(select json_build_array('${NESTED_ROWS}', ${nested.many}, `);
    this.appendValue(JSON.stringify(originsOf(nested.query, this.nodeStack)));
    this.append('::json, array(select json_object_keys(to_json(simple_rows[1]))), ');
    this.append("encode(record_send(simple_rows[1]), 'hex'), simple_rows::text[])::text::refcursor ");
    this.append('from (select array(select simple_row from ');
    this.visitNode(nested.query);
    // Without `offset 0`, the planner would run the subquery once for each mention of its rows.
    this.append(' as simple_row) as simple_rows offset 0) as simple_nested)');
  }

  // Kysely's own copies a name one character at a time.
  protected override sanitizeIdentifier(name: string): string {
    return name.includes('"') ? name.replaceAll('"', '""') : name;
  }
}
