import { labelOf } from '../words.ts';
import type { Names } from './names.ts';
import type { Parent } from './references.ts';
import type { Field } from './request.ts';
import { type FieldType, TYPES } from './types.ts';

// PostgreSQL refuses an index entry over 2,704 bytes, and a character takes up to four.
const LONGEST_UNIQUE_TEXT = 600;
const LISTED_COLUMNS = 4;

function columnOf({ name, type, optional, unique }: Field, parent: Parent | undefined): string {
  return [
    `"${name}" ${TYPES[type].column}`,
    !optional && 'not null',
    type === 'boolean' && 'default false',
    unique && 'unique',
    parent && `references "${parent.parentTable}" ("id")`,
  ]
    .filter(Boolean)
    .join(' ');
}

function schemaOf({ type, optional, unique }: Field): string {
  const { schema, maxLength }: FieldType = TYPES[type];
  const max = unique && (type === 'text' || type === 'url') ? LONGEST_UNIQUE_TEXT : maxLength;
  return `field.${schema}()${max ? `.max(${max})` : ''}${optional ? '.nullable()' : ''}`;
}

/** The markup that shows the value at `tag`. `label` names the row that a reference points to. */
function shown({ type }: Field, tag: string, parent: Parent | undefined, label?: string): string {
  const value = `{{${tag}}}`;
  const ifSet = (markup: string): string => `{{#${tag}}}${markup}{{/${tag}}}`;
  if (type === 'boolean') return `${ifSet('Yes')}{{^${tag}}}No{{/${tag}}}`;
  if (type === 'datetime') return `{{${tag} | datetime}}`;
  if (type === 'url') return ifSet('<a href="{{.}}" rel="nofollow ugc">{{.}}</a>');
  if (!parent) return value;
  const text = (parent.labelColumn && label) || '#{{.}}';
  return ifSet(parent.parentPath ? `<a href="/${parent.parentPath}/{{.}}">${text}</a>` : text);
}

/** PostgreSQL cuts a name at 63 bytes, so a long one ends in the field's number to stay distinct. */
function indexName(table: string, column: string, position: number): string {
  const name = `${table}_${column}_index`;
  return name.length <= 63 ? name : `${name.slice(0, 58)}_${position + 1}`;
}

/** What the templates are filled with. */
export function modelOf(names: Names, given: Field[], parents: Map<string, Parent>): object {
  const fields = given.map((field, position) => {
    const { control, attributes }: FieldType = TYPES[field.type];
    const parent = parents.get(field.target ?? '');
    const label = labelOf(parent ? field.name.slice(0, -'_id'.length) : field.name);
    return {
      ...field,
      ...parent,
      label,
      isTime: field.type === 'datetime',
      column: columnOf(field, parent),
      schema: schemaOf(field),
      // A unique column has an index already.
      index: parent && !field.unique && indexName(names.table, field.name, position),
      attributes,
      control: { [control]: true },
      cell: shown(field, field.name, parent),
      detail: shown(field, `${names.one}.${field.name}`, parent, `{{parents.${field.name}.label}}`),
    };
  });
  const ofType = (...types: string[]) => fields.filter(({ type }) => types.includes(type));
  const lead = [...ofType('string'), ...ofType('email', 'text')].find(({ optional }) => !optional);
  const listed = fields
    .filter((field) => field !== lead && field.type !== 'text')
    .slice(0, LISTED_COLUMNS - 1);
  const references = ofType('references');
  const uniques = fields.filter(({ unique }) => unique);
  const functions = [...parents.values()].map(({ choicesFunction }) => choicesFunction);
  const checked = fields.find(({ type, optional }) => type !== 'boolean' && !optional);
  return {
    ...names,
    fields,
    lead,
    title: lead?.type === 'text' ? undefined : lead,
    listed,
    hasTimes: ofType('datetime').length > 0,
    references,
    hasReferences: references.length > 0,
    parents: [...parents.values()],
    parentTables: [...parents.values()].map(({ parentTable }) => `'${parentTable}'`).join(' | '),
    choicesFunctions: functions.join(', '),
    labelled: references.filter(({ labelColumn }) => labelColumn),
    uniques,
    firstUnique: uniques.find(({ target }) => target !== names.table),
    hasConstraints: uniques.length + references.length > 0,
    explained:
      references.length > 0 ? 'await constraintErrors(error, c.db, form.data)' : 'constraintErrors(error)',
    // A value that the generated test expects to be refused.
    refused: checked ? { name: checked.name, value: "''" } : { name: given[0]?.name, value: "['a', 'b']" },
  };
}
