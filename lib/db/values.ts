import { contentOf, isJson } from './json.ts';

/** The text of a Date in UTC, in the form of SQLite's `current_timestamp` so that the two compare. */
export function timestampText(date: Date): string {
  const year = date.getUTCFullYear();
  if (!(year >= 1 && year <= 9999)) {
    throw new RangeError('A Date in a query must be valid, and in the years 1 to 9999.');
  }
  const iso = date.toISOString();
  return `${iso.slice(0, 10)} ${iso.slice(11, iso.endsWith('.000Z') ? 19 : 23)}`;
}

function digits(text: string, from: number, to: number): number {
  let number = 0;
  for (let at = from; at < to; at++) number = number * 10 + text.charCodeAt(at) - 48;
  return number;
}

/**
 * Reads a valid `YYYY-MM-DD HH:MM:SS` after the year 999, with any fraction of a second up to `end`. Reading by
 * position is several times quicker than `new Date(text)`.
 */
export function readUtc(text: string, end: number): Date {
  const ms = end > 22 ? digits(text, 20, 23) : digits(text, 20, end) * (end === 22 ? 10 : 100);
  return new Date(
    Date.UTC(
      digits(text, 0, 4),
      digits(text, 5, 7) - 1,
      digits(text, 8, 10),
      digits(text, 11, 13),
      digits(text, 14, 16),
      digits(text, 17, 19),
      ms,
    ),
  );
}

/** The text of `json(value)`. Any other object is a mistake. */
export function jsonText(value: unknown): string {
  if (!isJson(value)) {
    const kind = Array.isArray(value)
      ? 'an array'
      : typeof value === 'object'
        ? 'an object'
        : `a ${typeof value}`;
    throw new TypeError(`A query cannot take ${kind} as a value. To store it as JSON, write json(value).`);
  }
  const text = JSON.stringify(contentOf(value));
  if (text === undefined)
    throw new TypeError('json() was given a value that JSON cannot hold, such as undefined.');
  return text;
}

/** SQLite would store NaN as null. */
export function refuseNaN(value: number): number {
  if (Number.isNaN(value)) throw new RangeError('A query cannot take NaN as a value.');
  return value;
}

export function tooLarge(column: string): never {
  throw new RangeError(
    `The column "${column}" holds an integer beyond 2^53, which a number would round. ` +
      'Select it as text: cast(... as text).',
  );
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
