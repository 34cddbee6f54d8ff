// Written here because mustache.js cannot parse inheritance. A property test checks that they agree on the rest.
import { problemAt } from './nodes.ts';

/** `''` is a plain value. Text comes a line at a time, with its line break. */
type Sigil = 'text' | '' | '&' | '#' | '^' | '/' | '>' | '<' | '$' | '!' | '=';

export interface Token {
  sigil: Sigil;
  /** The text, or the tag's name. */
  value: string;
  start: number;
  end: number;
  line: number;
  /** For a tag that opens something, the index of the tag that closes it. */
  close?: number;
}

const UNCLOSED_TAG = 'this tag is never closed. End {{name with }}, and {{{name with }}}.';
const SIGIL = /\s*([#^/><${&=!]?)/y;

function tokenize(source: string, file: string): Token[] {
  const tokens: Token[] = [];
  let [open, close] = ['{{', '}}'];
  let [at, line] = [0, 1];
  const add = (sigil: Sigil, value: string, end: number): void => {
    tokens.push({ sigil, value, start: at, end, line });
    line += source.slice(at, end).split('\n').length - 1;
    at = end;
  };
  const fail = (message: string): never => {
    throw problemAt({ file, line }, message);
  };

  while (at < source.length) {
    const next = source.indexOf(open, at);
    for (const text of source.slice(at, next < 0 ? undefined : next).match(/[^\n]*\n|[^\n]+/g) ?? [])
      add('text', text, at + text.length);
    if (next < 0) break;
    SIGIL.lastIndex = next + open.length;
    const sigil = SIGIL.exec(source)?.[1] ?? '';
    const start = SIGIL.lastIndex;
    // The new delimiters may hold the present closing one.
    const from = sigil === '=' ? Math.max(source.indexOf('=', start), start) : start;
    const closer = sigil === '{' ? `}${close}` : close;
    const end = source.indexOf(closer, from);
    if (end < 0) fail(UNCLOSED_TAG);
    const name = source.slice(start, sigil === '=' ? from : end).trim();
    if (sigil === '=') {
      const [first, second] = name.split(/\s+/);
      if (!first || !second) fail('these are not two delimiters. Write them as in {{=<% %>=}}.');
      [open, close] = [first as string, second as string];
    } else if (sigil !== '!') {
      if (name === '' && sigil !== '$' && sigil !== '<')
        fail('this tag has no name. Write one, as in {{title}}, or remove the tag.');
      // A lost brace would otherwise swallow the page up to the next tag's end.
      if (/\{\{|\n/.test(name)) fail(UNCLOSED_TAG);
    }
    add(sigil === '{' ? '&' : (sigil as Sigil), name, end + closer.length);
  }
  return tokens;
}

const isSection = ({ sigil }: Token): boolean => sigil === '#' || sigil === '^';

function neverClosed({ value, line }: Token, file: string): Error {
  return problemAt(
    { file, line },
    `the section "${value}" is never closed. Add {{/${value}}} where it ends.`,
  );
}

function mismatch(closer: Token, open: Token[], file: string): Error {
  const { value: name, line } = closer;
  const inner = open.findLast(isSection) ?? open.at(-1);
  if (!inner)
    return problemAt({ file, line }, `{{/${name}}} closes nothing. Remove it, or add {{#${name}}} above.`);
  const [, helper, value] = /^(if|unless|each|with) +(\S+)$/.exec(inner.value) ?? [];
  if (helper === name) {
    const section = `{{${helper === 'unless' ? '^' : '#'}${value}}} … {{/${value}}}`;
    return problemAt({ file, line: inner.line }, `Mustache has no "${helper}". Write ${section}.`);
  }
  if (open.some((outer) => outer.value === name)) return neverClosed(inner, file);
  const meant = open.at(-1)?.value;
  return problemAt({ file, line }, `{{/${name}}} does not match the open section. Write {{/${meant}}}.`);
}

/** The tokens of a view, with each opening tag tied to its closing one. */
export function scan(source: string, file: string): Token[] {
  const tokens = tokenize(source, file);
  const open: Token[] = [];
  // A name may start with `$` or `<`. In `{{#a}}{{$a}}{{/a}}` there are too few closing tags for a block.
  const spare = new Map<string, number>();
  for (const token of tokens) {
    const change = token.sigil === '/' ? 1 : isSection(token) ? -1 : 0;
    if (change !== 0) spare.set(token.value, (spare.get(token.value) ?? 0) + change);
  }
  tokens.forEach((token, index) => {
    if (token.sigil === '$' || token.sigil === '<') {
      const closers = spare.get(token.value) ?? 0;
      spare.set(token.value, closers - 1);
      if (closers > 0) open.push(token);
      else Object.assign(token, { sigil: '', value: token.sigil + token.value });
    } else if (isSection(token)) open.push(token);
    else if (token.sigil === '/') {
      const opener = open.at(-1);
      if (opener?.value !== token.value) throw mismatch(token, open, file);
      opener.close = index;
      open.pop();
    }
  });
  const unclosed = open.pop();
  if (unclosed) throw neverClosed(unclosed, file);
  return tokens;
}
