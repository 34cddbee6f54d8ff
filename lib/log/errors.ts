// pino's own serializer copies every property, and so would log the credentials that a client's error holds.
import { types } from 'node:util';

const HIDDEN = '[hidden]';
const MAX_DEPTH = 12;
/** One error can refer to a large part of the heap. */
const MAX_VALUES = 2000;

const SECRET =
  /pass(?:word|wd|phrase)|^pass$|secret|token|^auth$|authorization|cookie|credential|(?:api|access|private|session)[_-]?key/i;
/** Where HTTP clients, database drivers and parsers keep what was sent, and the settings that it was sent with. */
const SENT =
  /^(?:config|options|req|request(?:options|body(?:values)?)?|(?:raw|response)?headers?|body|payload|raw|input|values|params|parameters|bindings|args|spawnargs|cmd|sql|query|rows?)$/i;
/** PostgreSQL quotes rows in these. */
const POSTGRES_ROWS = ['detail', 'where', 'internalQuery'];

type Fields = Record<string, unknown>;

interface Walk {
  parents: object[];
  valuesLeft: number;
}

export function isError(value: unknown): value is Error {
  return value instanceof Error || types.isNativeError(value);
}

function isPlain(value: object): boolean {
  const prototype = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A URL can have a password before its host, and a key in its query. */
function withoutUrlSecrets(text: string): string {
  return text.replace(/:\/\/[^\s"']+/g, (url) =>
    url.replace(/^:\/\/[^/?]*@/, `://${HIDDEN}@`).replace(/\?.*/, `?${HIDDEN}`),
  );
}

function describeField(owner: Fields, name: string, walk: Walk): unknown {
  const value = owner[name];
  if (value === undefined || value === null || typeof value === 'boolean') return value;
  if (SECRET.test(name) || SENT.test(name)) return HIDDEN;
  if ('severity' in owner && POSTGRES_ROWS.includes(name)) return HIDDEN;
  if (name === 'data' && 'response' in owner) return HIDDEN;
  if ((name === 'response' || name === 'res') && typeof value === 'object') {
    const { status, statusCode } = value as Fields;
    return { status: describe(status ?? statusCode, walk) };
  }
  return describe(value, walk);
}

function describeFields(owner: object, names: string[], walk: Walk): Fields {
  const fields: Fields = {};
  for (const name of names) {
    if (name.startsWith('_')) continue;
    try {
      fields[name] = describeField(owner as Fields, name, walk);
    } catch {
      fields[name] = '[unreadable]';
    }
  }
  return fields;
}

function describe(value: unknown, walk: Walk): unknown {
  if (typeof value === 'string') return withoutUrlSecrets(value);
  if (typeof value === 'function') return undefined;
  if (typeof value === 'bigint' || typeof value === 'symbol') return String(value);
  if (typeof value !== 'object' || value === null || value instanceof Date) return value;
  if (value instanceof URL) return withoutUrlSecrets(value.href);
  if (walk.parents.includes(value)) return '[Circular]';
  if (walk.parents.length >= MAX_DEPTH || walk.valuesLeft-- <= 0) return '[too much to log]';
  walk.parents.push(value);
  try {
    if (Array.isArray(value)) return value.map((item) => describe(item, walk));
    if (isError(value)) {
      // `cause` and an AggregateError's `errors` are not enumerable, and `code` can be inherited.
      const names = ['code', ...Object.getOwnPropertyNames(value)];
      const others = names.filter((name) => !['name', 'message', 'stack'].includes(name));
      const { type: kind, ...fields } = describeFields(value, others, walk);
      return { type: value.name, message: value.message, kind, stack: value.stack, ...fields };
    }
    // An instance inside an error is usually a socket, a client or a buffer.
    if (!isPlain(value) && walk.parents.length > 1) return `[${value.constructor?.name}]`;
    return describeFields(value, Object.keys(value), walk);
  } finally {
    walk.parents.pop();
  }
}

/** Whatever was thrown, as JSON data, with the fields that usually hold credentials or rows hidden. */
export function serializeError(error: unknown): unknown {
  if (typeof error !== 'object' || error === null) return { message: String(error) };
  return describe(error, { parents: [], valuesLeft: MAX_VALUES });
}

/** Replaces each error in plain objects and arrays, where JSON would write `{}`. It copies only what changes. */
export function serializeErrorsIn(value: unknown, skip: object = {}, parents: object[] = []): unknown {
  if (typeof value !== 'object' || value === null) return value;
  if (isError(value)) return serializeError(value);
  if (parents.includes(value)) return '[Circular]';
  if (parents.length >= MAX_DEPTH || !(Array.isArray(value) || isPlain(value))) return value;
  let copy: Fields | undefined;
  for (const name of Object.keys(value)) {
    const item = (value as Fields)[name];
    if (typeof item !== 'object' || Object.hasOwn(skip, name)) continue;
    const serialized = serializeErrorsIn(item, {}, [...parents, value]);
    if (serialized === item) continue;
    copy ??= Object.assign(Array.isArray(value) ? [] : {}, value) as Fields;
    copy[name] = serialized;
  }
  return copy ?? value;
}
