import { Problem } from '../../../lib/problem.ts';
import type { Tables } from '../schema.ts';
import { wordsOf } from '../words.ts';
import { type Access, completed, readAccess, spelledAccess, stricter } from './access.ts';
import { type Field, LONGEST_NAME, readFields, spelled, stemOf, TYPE_LIST } from './fields.ts';
import { pluralOf, singularOf } from './names.ts';
import { accessOf } from './recipe.ts';

/** What the command line asks for. */
export interface Request {
  words: string[];
  fields: Field[];
  access: Access;
}

function readName(given: string, tables: Tables, mistakes: string[]): string[] {
  let words = wordsOf(given) ?? [];
  const table = pluralOf(words).join('_');
  if (!/^[a-z]/.test(words[0] ?? '') || table.length > LONGEST_NAME - 20) {
    mistakes.push(
      given === '' || given.includes(':')
        ? 'Give the name of the resource first, then its fields.'
        : `${JSON.stringify(given)} cannot name a resource. Use an English noun of up to 40 letters, digits and underscores, starting with a letter.`,
    );
    words = ['post'];
  } else if (/^(?:sqlite_|pg_|simple_(?:migrations|jobs|job_schedules|files|file_chunks)$)/.test(table)) {
    mistakes.push(`The database keeps the name ${table} for itself.`);
    words = ['my', ...words];
  } else if (tables.has(table)) {
    mistakes.push(
      `A migration already makes the table ${table}. Choose another name, or add to that table with: npm run generate field ${singularOf(words).join('_')} <name:type>`,
    );
  }
  while (tables.has(pluralOf(words).join('_'))) words = ['other', ...words];
  return words;
}

/** Pages show a parent's name, so they must be at least as private as the parent. Gives the access that is. */
export function accessForParents(root: string, fields: Field[], access: Access, mistakes: string[]): Access {
  let needed = access;
  for (const field of fields) {
    const { owner, read } = field.target ? accessOf(root, field.target) : {};
    const ownerName = fields.some(({ name }) => name === 'user_id') ? 'owner_id' : 'user_id';
    const next = completed({
      ...needed,
      owner: needed.owner ?? (owner && ownerName),
      read: stricter(needed.read, read),
    });
    const words = spelledAccess(next).filter(
      (word) => !spelledAccess(needed).includes(word) && !/^write/.test(word),
    );
    if (words.length > 0) {
      mistakes.push(
        `${stemOf(field)} would show ${field.target} to people who may not read them. A resource that refers to ${field.target} needs ${words.join(' and ')}.`,
      );
    }
    needed = next;
  }
  return needed;
}

/** The error for a command's mistakes. `valid` is what follows `npm run generate` in one that would work. */
export function mistaken(mistakes: string[], ...valid: string[]): Problem {
  const lines = [...new Set(mistakes)].sort((a, b) => Number(a === TYPE_LIST) - Number(b === TYPE_LIST));
  const commands = valid.map((command) => `\n  npm run generate ${command}`).join('');
  return new Problem(`${lines.join('\n')}\n\nNothing was written. This would work:${commands}`);
}

export function spelledRequest({ words, fields, access }: Request): string {
  const given = fields.length > 0 ? fields.map(spelled) : ['title:string', 'body:text'];
  return [singularOf(words).join('_'), ...given, ...spelledAccess(access)].join(' ');
}

/** Reads the arguments of `generate resource`, or throws every mistake with a command that would work. */
export function readRequest(root: string, name: string, given: string[], tables: Tables): Request {
  const mistakes: string[] = [];
  const words = readName(name, tables, mistakes);
  const { access: asked, specs } = readAccess(name.includes(':') ? [name, ...given] : given, mistakes);
  const taken = new Map(asked.owner ? [[asked.owner.toLowerCase(), 'it is the column of the owner']] : []);
  const fields = readFields(specs, { table: pluralOf(words).join('_'), tables, mistakes }, taken);
  const access = accessForParents(root, fields, asked, mistakes);
  const lacksAccounts = access.write !== undefined && !tables.has('users');
  if (lacksAccounts) mistakes.push(`${spelledAccess(access)[0]} needs accounts, and this app has none.`);
  const request = { words, fields, access };
  if (mistakes.length === 0) return request;
  throw mistaken(mistakes, ...(lacksAccounts ? ['auth'] : []), `resource ${spelledRequest(request)}`);
}
