import type { Access, Role } from './access.ts';
import type { Field } from './fields.ts';
import { detailOf, fieldLabel, listedColumn, numberedColumn, segmentOf } from './markup.ts';
import type { Names } from './names.ts';
import { RECIPE_START } from './recipe.ts';
import type { Parent } from './references.ts';
import { type Request, spelledRequest } from './request.ts';
import { type FieldType, isFile, isLongText, TYPES } from './types.ts';

// PostgreSQL refuses an index entry over 2,704 bytes, and a character takes up to four.
const LONGEST_UNIQUE_TEXT = 600;
const LISTED_COLUMNS = 6;
const SEARCHED = ['string', 'text', 'markdown', 'email', 'url', 'enum'];
const GUARDS = { user: 'requireUser', admin: 'requireAdmin' };
const LOCALS = { user: 'currentUser', admin: 'currentUser.admin' };

const quotedList = (texts: string[]): string => texts.map((text) => `'${text}'`).join(', ');

export function schemaOf(field: Field): string {
  const { type, optional, unique, values } = field;
  const { schema, maxLength }: FieldType = TYPES[type];
  const max = unique && (isLongText(field) || type === 'url') ? LONGEST_UNIQUE_TEXT : maxLength;
  const call = `field.${schema}(${values ? `[${quotedList(values)}]` : ''})`;
  return `${call}${max ? `.max(${max})` : ''}${optional ? '.nullable()' : ''}`;
}

/** Markup that only people with the role see. */
export function shownTo(role: Role | undefined, markup: string): string {
  return role ? `{{#${LOCALS[role]}}}${markup}{{/${LOCALS[role]}}}` : markup;
}

function selectQuery({ table }: Names, parents: Map<string, Parent>, { owner }: Access): string {
  const joins = [...parents].flatMap(([name, { table: parent, label }]) => {
    if (!label) return [];
    const source = label.alias === parent ? parent : `${parent} as ${label.alias}`;
    return [
      `.leftJoin('${source}', '${label.alias}.id', '${table}.${name}')`,
      `.select('${label.alias}.${label.column} as ${label.as}')`,
    ];
  });
  const own = owner ? `.where('${table}.${owner}', '=', signedInUser(c).id)` : '';
  return `  return c.db.selectFrom('${table}').selectAll('${table}')${joins.join('')}${own};`;
}

function parentQuery(name: string, { table, owner, label }: Parent): string {
  const columns = label ? `['id', '${label.column} as label']` : "'id'";
  const own = owner ? `.where('${owner}', '=', signedInUser(c).id)` : '';
  return `    ${name}: c.db.selectFrom('${table}').select(${columns})${own},`;
}

function accessModel({ read, write, owner }: Access): object {
  const guards = new Set([read, write].flatMap((role) => (role ? GUARDS[role] : [])));
  return {
    owner,
    read: read && { guard: GUARDS[read] },
    write: write && { guard: GUARDS[write] },
    guards: [...guards].join(', '),
    // Whoever sees a page may write, unless writing is stricter.
    writers: write && write !== read && LOCALS[write],
  };
}

/** What the templates of the app's code and views are filled with. */
export function modelOf(names: Names, request: Request, parents: Map<string, Parent>): object {
  const { fields, access } = request;
  const filled = fields.filter(({ optional, late }) => !optional && !late);
  const ofType = (...types: string[]): Field[] => filled.filter(({ type }) => types.includes(type));
  const [lead] = [...ofType('string'), ...ofType('email', 'text')];
  const listed = [
    lead ? listedColumn(lead, names, undefined, true) : numberedColumn(names),
    ...fields
      .filter((field) => field !== lead && !isLongText(field))
      .map((field) => listedColumn(field, names, parents.get(field.name))),
  ].slice(0, LISTED_COLUMNS);
  const joined = [...parents.values()].flatMap(({ label }) => label?.as ?? []);
  const searched = fields.flatMap(({ name, type }) =>
    SEARCHED.includes(type) ? name : (parents.get(name)?.label?.as ?? []),
  );
  return {
    ...names,
    ...accessModel(access),
    recipe: RECIPE_START + spelledRequest(request),
    fields: fields.map((field) => ({
      name: field.name,
      label: fieldLabel(field),
      schema: schemaOf(field),
      isFile: isFile(field),
      detail: detailOf(field, names, parents.get(field.name)),
    })),
    files: fields
      .filter(isFile)
      .map((field) => ({ name: field.name, segment: segmentOf(field), isImage: field.type === 'image' })),
    uniques: fields.filter(({ unique }) => unique),
    hasReferences: parents.size > 0,
    references: [...parents].map(([name, parent]) => ({ parentQuery: parentQuery(name, parent) })),
    selectQuery: selectQuery(names, parents, access),
    joinedNames: joined.join(', '),
    listed,
    searched: quotedList(searched),
    sorted: quotedList(listed.flatMap(({ sortKey }) => sortKey ?? [])),
    pageTitle:
      lead && lead.type !== 'text'
        ? `${names.one}.${lead.name}`
        : `\`${names.Singular} \${${names.one}.id}\``,
  };
}
