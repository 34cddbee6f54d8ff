import { statSync } from 'node:fs';
import { join } from 'node:path';
import { readText } from '../files/text.ts';
import { codeOf, messageOf, Problem } from '../problem.ts';

export interface Dotenv {
  values: Map<string, string>;
  /** They name lines and never quote them, since a line may hold a secret. */
  problems: string[];
}

const ASSIGNMENT = /^\s*(?:export\s+)?([A-Za-z_][\w.-]*)\s*=(.*)$/s;
const COMMENT = /\s#/;

/** Settings that hold no secret and no space, so that ` #` after them can only start a comment. */
const PLAIN_SETTINGS = new Set([
  'PORT',
  'ENV',
  'HOST',
  'TRUST_PROXY',
  'PUBLIC_URL',
  'LOG_LEVEL',
  'WEB_CONCURRENCY',
  'JOB_CONCURRENCY',
  'DATABASE_POOL_SIZE',
  'CLIENT_IP_HEADER',
]);

type Value = { value: string; last: number } | { fault: string; last: number };

function unquoted(name: string, text: string, last: number): Value {
  const comment = text.search(COMMENT);
  if (comment < 0) return { value: text.trim(), last };
  if (PLAIN_SETTINGS.has(name)) return { value: text.slice(0, comment).trim(), last };
  return {
    fault: `the # after ${name} could be part of the value or start a comment. Put the value in quotes.`,
    last,
  };
}

function quoted(name: string, opening: string, lines: string[], first: number): Value {
  const quote = opening.charAt(0);
  const parts: string[] = [];
  for (let last = first; last < lines.length; last++) {
    const line = last === first ? opening.slice(1) : (lines[last] ?? '');
    const end = line.indexOf(quote);
    parts.push(end < 0 ? line : line.slice(0, end));
    if (end < 0) continue;
    if (/^(?:\s*$|\s+#)/.test(line.slice(end + 1))) {
      const value = parts.join('\n');
      return { value: quote === '"' ? value.replaceAll('\\n', '\n') : value, last };
    }
    if (last > first) break;
    const remedy = `If the value contains ${quote}, put another kind of quote around it.`;
    return { fault: `text follows the closing quote of ${name}. ${remedy}`, last };
  }
  return { fault: `the quote that opens ${name} is not closed. End the value with ${quote}.`, last: first };
}

/** Node's own parser is not used: it cuts `abc#123` to `abc`, and skips what it cannot read. */
export function parseDotenv(text: string): Dotenv {
  const result: Dotenv = { values: new Map(), problems: [] };
  const lines = text.split('\n');
  for (let at = 0; at < lines.length; at++) {
    const line = lines[at] ?? '';
    if (/^\s*(?:#|$)/.test(line)) continue;
    const [, name, rest = ''] = ASSIGNMENT.exec(line) ?? [];
    if (name === undefined) {
      result.problems.push(`.env:${at + 1}: write NAME=value on one line, or start a comment with #.`);
      continue;
    }
    const read = /^\s*["'`]/.test(rest)
      ? quoted(name, rest.trimStart(), lines, at)
      : unquoted(name, rest, at);
    if ('fault' in read) result.problems.push(`.env:${at + 1}: ${read.fault}`);
    else result.values.set(name, read.value);
    at = read.last;
  }
  return result;
}

/** The app's `.env`, if it has one. A folder of that name is a Python environment, and is skipped. */
export function readDotenv(root: string): Dotenv {
  const file = join(root, '.env');
  try {
    const stats = statSync(file, { throwIfNoEntry: false });
    return parseDotenv(!stats || stats.isDirectory() ? '' : readText(file, '.env'));
  } catch (error) {
    const problem =
      error instanceof Problem
        ? error.message
        : `.env cannot be read (${codeOf(error) ?? messageOf(error)}). Let this user read it, or remove it.`;
    return { values: new Map(), problems: [problem] };
  }
}
