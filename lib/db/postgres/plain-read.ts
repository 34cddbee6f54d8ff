const QUOTED = /'[^']*'|"[^"]*"/g;
const STARTS_READ = /^\s*(?:select|with)\b/i;
/** Writes and row locks, and the syntax that could hide one from this file: comments, `;` and `$tag$`. */
const MAY_WRITE = /\b(?:insert|update|delete|merge|into|share)\b|--|\/\*|;|\$(?!\d)/i;
const BEFORE_PARENTHESIS = /([^\s(),=<>+\-*/|]+)\s*\(/g;

/** Keywords, and built-in functions that change nothing. */
const HARMLESS = new Set(
  `select from join lateral on using where and or not in exists any all as by having over filter when then else
  union except intersect distinct values array row cast between like ilike limit offset numeric
  count sum avg min max coalesce nullif greatest least abs round lower upper length trim concat now
  row_number rank dense_rank lag lead string_agg array_agg bool_and bool_or`.split(/\s+/),
);

/**
 * Whether a statement only reads, so that running it twice does no harm. A call of any function that is not listed
 * here makes the answer no, since it could be `nextval` or `pg_notify`.
 */
export function isPlainRead(sql: string): boolean {
  if (!STARTS_READ.test(sql) || sql.includes('\\')) return false;
  const code = sql.replace(QUOTED, '""');
  if (MAY_WRITE.test(code)) return false;
  return [...code.matchAll(BEFORE_PARENTHESIS)].every(([, word = '']) => HARMLESS.has(word.toLowerCase()));
}
