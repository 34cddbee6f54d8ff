import { Problem } from '../../../lib/problem.ts';
import { wordsOf } from '../words.ts';
import { pluralOf, singularOf } from './names.ts';
import { closest, closestType, TYPE_NAMES, type TypeName } from './types.ts';

export interface Field {
  /** The column and the form field: as typed, with `_id` after a reference's. */
  name: string;
  type: TypeName;
  optional: boolean;
  unique: boolean;
  /** The table that a reference points to. */
  target?: string;
}

/** What the command line asks for. */
export interface Request {
  words: string[];
  fields: Field[];
}

/** Parsing goes on after a mistake, with a likely correction, so that a valid command can be shown. */
interface ParseState {
  table: string;
  /** Whether each existing table has an integer `id`. */
  tables: Map<string, boolean>;
  mistakes: string[];
}

// PostgreSQL cuts names at 63 bytes, and a reference gains `_id`.
const LONGEST_NAME = 60;
const MODIFIERS = ['optional', 'unique'] as const;
const TYPE_LIST = `The types are ${TYPE_NAMES.join(', ')}.`;
const ADDED = ['id', 'created_at', 'updated_at'];
const POSTGRES_COLUMNS = ['tableoid', 'xmin', 'xmax', 'cmin', 'cmax', 'ctid'];

function readName(given: string, { tables, mistakes }: Omit<ParseState, 'table'>): string[] {
  let words = wordsOf(given) ?? [];
  if (!/^[a-z]/.test(words[0] ?? '') || pluralOf(words).join('_').length > LONGEST_NAME - 20) {
    mistakes.push(
      given === '' || given.includes(':')
        ? 'Give the name of the resource first, then its fields.'
        : `${JSON.stringify(given)} cannot name a resource. Use an English noun of up to 40 letters, digits and underscores, starting with a letter.`,
    );
    words = ['post'];
  } else if (/^(?:sqlite_|pg_|simple_migrations$)/.test(pluralOf(words).join('_'))) {
    mistakes.push(`The database keeps the name ${pluralOf(words).join('_')} for itself.`);
    words = ['my', ...words];
  } else if (tables.has(pluralOf(words).join('_'))) {
    mistakes.push(
      `A migration already makes the table ${pluralOf(words).join('_')}. Choose another name, or change that table with: npm run generate migration <name>`,
    );
  }
  while (tables.has(pluralOf(words).join('_'))) words = ['other', ...words];
  return words;
}

function readFieldName(given: string, { mistakes }: ParseState): string {
  if (!/^[a-z]\w*$/i.test(given) || given.length > LONGEST_NAME) {
    mistakes.push(
      `${JSON.stringify(given)} cannot name a field. Use up to ${LONGEST_NAME} letters, digits and underscores, starting with a letter.`,
    );
    return (wordsOf(given)?.join('_') ?? '').replace(/^[\d_]+/, '').slice(0, 40) || 'name';
  }
  if (!(given in Object.prototype || POSTGRES_COLUMNS.includes(given))) return given;
  mistakes.push(
    `${given in Object.prototype ? 'JavaScript' : 'PostgreSQL'} keeps the name ${given} for itself.`,
  );
  return `${given}_value`;
}

function asReference(
  field: Field,
  named: string | undefined,
  { table, tables, mistakes }: ParseState,
): Field {
  const stem = field.name.replace(/_id$/i, '');
  const plural = pluralOf(wordsOf(named ?? stem) ?? [stem]).join('_');
  const exact = (named ?? stem).toLowerCase();
  const target = [plural, exact].find((name) => name === table || tables.has(name));
  const name = `${stem}_id`;
  if (target === table) {
    if (!field.optional) mistakes.push(`${stem} must be optional, since the first row has none to refer to.`);
    return { ...field, name, target, optional: true };
  }
  if (target && tables.get(target)) return { ...field, name, target };
  mistakes.push(
    target
      ? `${stem} cannot refer to ${target}, which has no integer id.`
      : `There is no table ${plural} for ${stem} to refer to. Generate that resource first, or name another table: ${stem}:references:<table>`,
  );
  return { ...field, name, type: 'integer' };
}

function readField(text: string, state: ParseState): Field {
  const { mistakes } = state;
  const [given = '', ...parts] = text.split(':');
  const [typed = '', ...rest] = parts.map((part) => part.toLowerCase());
  const name = readFieldName(given, state);
  const type = TYPE_NAMES.find((each) => each === typed) ?? closestType(typed);
  if (type !== typed) {
    mistakes.push(typed ? `${JSON.stringify(typed)} is not a type.` : `${name} needs a type.`, TYPE_LIST);
  }
  const field: Field = { name, type, optional: false, unique: false };
  let table: string | undefined;
  for (const word of rest) {
    const modifier = closest(word, MODIFIERS);
    if (type === 'references' && !table && word && (!modifier || state.tables.has(word))) table = word;
    else if (modifier !== word) {
      mistakes.push(`${JSON.stringify(word)} is not a modifier. The modifiers are optional and unique.`);
    }
    if (modifier && table !== word) field[modifier] = true;
  }
  if (type === 'references') return asReference(field, table, state);
  if (type !== 'boolean') return field;
  if (field.unique) mistakes.push(`${name} cannot be unique: a boolean has only two values.`);
  // A checkbox can always be left unticked, and is false then.
  return { ...field, optional: false, unique: false };
}

function spelled({ name, type, optional, unique, target }: Field): string {
  const stem = target ? name.slice(0, -'_id'.length) : name;
  const table = target !== pluralOf(wordsOf(stem) ?? [stem]).join('_') && target;
  return [stem, type, table, optional && 'optional', unique && 'unique'].filter(Boolean).join(':');
}

/** Reads the arguments of `generate resource`, or throws every mistake with a command that would work. */
export function readRequest(name: string, specs: string[], tables: ParseState['tables']): Request {
  const mistakes: string[] = [];
  const words = readName(name, { tables, mistakes });
  const state = { table: pluralOf(words).join('_'), tables, mistakes };
  const fields: Field[] = [];
  for (const spec of name.includes(':') ? [name, ...specs] : specs) {
    const field = readField(spec, state);
    const lower = field.name.toLowerCase();
    if (ADDED.includes(lower))
      mistakes.push(`Leave out ${field.name}: every resource has ${ADDED.join(', ')}.`);
    else if (fields.some((other) => other.name.toLowerCase() === lower)) {
      mistakes.push(`The field ${field.name} is given twice.`);
    } else fields.push(field);
  }
  if (fields.length === 0 && mistakes.length === 0) mistakes.push('Give at least one field, as name:type.');
  if (mistakes.length === 0) return { words, fields };
  const valid = `${singularOf(words).join('_')} ${fields.map(spelled).join(' ') || 'title:string body:text'}`;
  const lines = [...new Set(mistakes)].sort((a, b) => Number(a === TYPE_LIST) - Number(b === TYPE_LIST));
  throw new Problem(
    `${lines.join('\n')}\n\nNothing was written. This would work:\n  npm run generate resource ${valid}`,
  );
}
