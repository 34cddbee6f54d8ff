// Just enough of SQLite's grammar to find a query's columns and comparisons. It reads only SQL that SQLite has
// accepted. A full parser would be a large dependency, and would refuse the syntax that it does not know.

/** A token, or a pair of parentheses with what is between them. */
export interface Part {
  start: number;
  end: number;
  /** The token in lower case, with its quotes if it has any. `(` for parentheses. */
  word: string;
  /** For a keyword or a name: its text without quotes. */
  name?: string;
  inner?: Part[];
}

const COMMENT = /--.*|\/\*[\s\S]*?(?:\*\/|$)/;
const QUOTED_NAME = /"[^"]*(?:""[^"]*)*"|`[^`]*(?:``[^`]*)*`|\[[^\]]*\]/;
const LITERAL = /x?'[^']*(?:''[^']*)*'|(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?\w*/;
const BARE_NAME = /[a-z_\x80-\uffff][\w$\x80-\uffff]*/;
const SIGN = /->>?|<<|>>|[<>=!]=|<>|\|\||\S/;
const TOKEN = new RegExp(
  `(${COMMENT.source})|(${QUOTED_NAME.source})|${LITERAL.source}|(${BARE_NAME.source})|${SIGN.source}`,
  'gi',
);

export function parse(sql: string): Part[] {
  const top: Part[] = [];
  const open: Part[] = [];
  for (const { 0: text, 1: comment, 2: quoted, 3: bare, index: start } of sql.matchAll(TOKEN)) {
    if (comment || text === ';') continue;
    const end = start + text.length;
    if (text === ')') {
      const group = open.pop();
      if (group) group.end = end;
      continue;
    }
    const name = quoted?.slice(1, -1).replaceAll(text.charAt(0).repeat(2), text.charAt(0)) ?? bare;
    const part: Part = { start, end, word: text.toLowerCase(), name, inner: text === '(' ? [] : undefined };
    (open.at(-1)?.inner ?? top).push(part);
    if (part.inner) open.push(part);
  }
  return top;
}

export function isOneOf(part: Part | undefined, words: readonly string[]): boolean {
  return part !== undefined && words.includes(part.word);
}

/** The runs of parts between those words. */
export function splitAt(parts: Part[], words: readonly string[]): Part[][] {
  const runs: Part[][] = [[]];
  for (const part of parts) {
    if (isOneOf(part, words)) runs.push([]);
    else runs.at(-1)?.push(part);
  }
  return runs;
}

/** Every part at any depth, in the order of the text. */
export function flatten(parts: Part[]): Part[] {
  return parts.flatMap((part) => (part.inner ? [part, ...flatten(part.inner)] : part));
}

export function sameName(one: string | undefined, other: string | undefined): boolean {
  return one !== undefined && one.toLowerCase() === other?.toLowerCase();
}
