// How each type of field is shown in the list and on a row's page.
import { labelOf, wordsOf } from '../words.ts';
import { type Field, stemOf } from './fields.ts';
import type { Names } from './names.ts';
import type { Parent } from './references.ts';
import { isFile } from './types.ts';

const MONEY =
  /^(?:price|cost|amount|total|subtotal|fee|salary|wage|balance|budget|paid|rent|deposit|revenue|tax)$/;
/** Whole numbers that are read as names, and so take no separator of thousands. */
const NOT_A_QUANTITY = /^(?:year|id|number|no|code|zip|postcode|pin|port|phone|isbn)$/;

export const fieldLabel = (field: Field): string => labelOf(stemOf(field));

/** The last part of a file's address. `/edit` is taken. */
export const segmentOf = ({ name }: Field): string => (name.toLowerCase() === 'edit' ? 'edit-file' : name);

function filterOf({ name, type }: Field): string | undefined {
  const words = wordsOf(name) ?? [];
  if (type === 'decimal') return MONEY.test(words.at(-1) ?? '') || words[0] === 'price' ? 'money' : 'number';
  if (type === 'integer') return words.some((word) => NOT_A_QUANTITY.test(word)) ? undefined : 'number';
  if (type === 'float') return 'number';
  return ['date', 'datetime', 'markdown'].includes(type) ? type : undefined;
}

/** `row` is what comes before a column's name in a tag: '' in the list, or such as `post.`. */
function shown(field: Field, row: string, { path }: Names, parent: Parent | undefined): string {
  const tag = row + field.name;
  const ifSet = (markup: string): string => `{{#${tag}}}${markup}{{/${tag}}}`;
  const address = `/${path}/{{${row}id}}/${segmentOf(field)}`;
  if (field.type === 'boolean') return `${ifSet('Yes')}{{^${tag}}}No{{/${tag}}}`;
  if (field.type === 'url') return ifSet('<a href="{{.}}" rel="nofollow ugc">{{.}}</a>');
  if (field.type === 'file') return ifSet(`<a href="${address}">Download</a>`);
  if (field.type === 'image') {
    const attributes = row ? 'alt="{{pageTitle}}"' : 'alt="" class="thumbnail" loading="lazy"';
    return ifSet(`<img src="${address}" ${attributes}>`);
  }
  if (!parent) return `{{${[tag, filterOf(field)].filter(Boolean).join(' | ')}}}`;
  const name = parent.label && row + parent.label.as;
  const text = name ? `{{${name}}}{{^${name}}}#{{${tag}}}{{/${name}}}` : '#{{.}}';
  return ifSet(parent.path ? `<a href="/${parent.path}/{{.}}">${text}</a>` : text);
}

export function detailOf(field: Field, names: Names, parent: Parent | undefined): string {
  const style = field.type === 'text' ? ' class="lines"' : field.type === 'markdown' ? ' class="prose"' : '';
  return `<dd${style}>${shown(field, `${names.one}.`, names, parent)}</dd>`;
}

/** A column of the list. `sortKey` is what the query selects for it, if it can be sorted. */
export interface ListedColumn {
  heading: string;
  cell: string;
  sortKey?: string;
}

export function listedColumn(
  field: Field,
  names: Names,
  parent: Parent | undefined,
  isLead = false,
): ListedColumn {
  const style = ['money', 'number'].includes(filterOf(field) ?? '') ? ' class="number"' : '';
  const value = isLead
    ? `<a href="/${names.path}/{{id}}">{{${field.name}}}</a>`
    : shown(field, '', names, parent);
  const cell = `<td${style}>${value}</td>`;
  if (isFile(field)) return { heading: `<th scope="col">${fieldLabel(field)}</th>`, cell };
  const sortKey = parent?.label?.as ?? field.name;
  const column = `page.columns.${sortKey}`;
  const link = `<a href="{{${column}.url}}">${fieldLabel(field)}</a>`;
  return { heading: `<th scope="col"${style} aria-sort="{{${column}.order}}">${link}</th>`, cell, sortKey };
}

/** The first column of a resource that has no text to name a row by. */
export function numberedColumn({ path, Singular }: Names): ListedColumn {
  return {
    heading: `<th scope="col">${Singular}</th>`,
    cell: `<td><a href="/${path}/{{id}}">${Singular} {{id}}</a></td>`,
  };
}
