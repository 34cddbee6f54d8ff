import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decodeText } from '../lib/files/text.ts';
import { messageOf, Problem } from '../lib/problem.ts';

export type EngineName = 'sqlite' | 'postgres';

/** The key `simple` of the app's package.json. */
export interface AppSettings {
  /** Whether the kinds of finding that 0.1 did not know are errors, and generated types are narrow. */
  strict: boolean;
  /** The engines that `check` proves the migrations on. Undefined where the app names none. */
  databases: EngineName[] | undefined;
}

const EXAMPLE = '"simple": { "strict": true, "databases": ["sqlite", "postgres"] }';

function refuse(cause: string): never {
  throw new Problem(`In package.json, ${cause}. Write it as ${EXAMPLE}.`);
}

function readKey(file: string): unknown {
  try {
    return existsSync(file) ? JSON.parse(decodeText(readFileSync(file)) ?? '').simple : undefined;
  } catch (error) {
    throw new Problem(`package.json is not valid JSON (${messageOf(error)}). Correct it.`);
  }
}

export function readSettings(root: string): AppSettings {
  const given = readKey(join(root, 'package.json')) ?? {};
  if (typeof given !== 'object' || Array.isArray(given)) refuse('"simple" is not an object');
  const { strict = false, databases, ...others } = given as Record<string, unknown>;
  const [unknown] = Object.keys(others);
  if (unknown) refuse(`"simple" has no setting "${unknown}"`);
  if (typeof strict !== 'boolean') refuse('simple.strict is not true or false');
  const isEngine = (name: unknown): name is EngineName => name === 'sqlite' || name === 'postgres';
  if (databases === undefined) return { strict, databases };
  if (!Array.isArray(databases) || databases.length === 0 || !databases.every(isEngine)) {
    refuse('simple.databases must list "sqlite", "postgres" or both');
  }
  return { strict, databases: [...new Set(databases)] };
}
