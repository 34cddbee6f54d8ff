import { type RawBuilder, type SqlBool, sql } from 'kysely';
import type { EngineName } from '../db/engine.ts';

/** SQLite's `like` knows the case of ASCII letters only, so this pattern for `glob` lists each letter's cases. */
function globOf(word: string): string {
  const letters = [...word].map((letter) => {
    const cases = new Set([letter, letter.toLowerCase(), letter.toUpperCase()]);
    const single = [...cases].filter((each) => [...each].length === 1);
    return single.length > 1 || '*?['.includes(letter) ? `[${single.join('')}]` : letter;
  });
  return `*${letters.join('')}*`;
}

/** Whether any of the columns has the word in it, in any case. No character of the word is a wildcard. */
export function hasWord(engine: EngineName, columns: readonly string[], word: string): RawBuilder<SqlBool> {
  const tests = columns.map((column) =>
    engine === 'sqlite'
      ? sql`${sql.id(column)} glob ${globOf(word)}`
      : sql`cast(${sql.id(column)} as text) ilike ${`%${word.replace(/[\\%_]/g, '\\$&')}%`}`,
  );
  return sql`(${sql.join(tests, sql` or `)})`;
}
