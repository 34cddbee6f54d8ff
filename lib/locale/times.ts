/** A Date, or ISO text: a day, a time of day, or both with an offset. */
export type TimeValue = Date | string;

/** A day and a time of day belong to no zone. Their `time` is in UTC, and they are formatted in UTC. */
export interface Moment {
  kind: 'instant' | 'day' | 'clock';
  time: number;
}

const DAY = /^\d{4}-\d\d-\d\d$/;
const CLOCK = /^\d\d:\d\d(?::\d\d(?:\.\d+)?)?$/;
const INSTANT = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d)$/;

/** Names a value in an error without showing much of it. */
export function describeValue(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value.length > 40 ? `${value.slice(0, 40)}…` : value);
  if (value instanceof Date) return Number.isNaN(value.getTime()) ? 'an invalid Date' : 'a Date';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'an array' : 'an object';
}

function parse(text: string): Moment | undefined {
  if (CLOCK.test(text)) return { kind: 'clock', time: Date.parse(`1970-01-01T${text}Z`) };
  const kind = DAY.test(text) ? 'day' : INSTANT.test(text) ? 'instant' : undefined;
  // Date rolls 30 February over into March.
  const exists = new Date(text.slice(0, 10)).getUTCDate() === Number(text.slice(8, 10));
  return kind && exists ? { kind, time: Date.parse(text) } : undefined;
}

export function momentOf(value: unknown): Moment {
  const moment: Moment | undefined =
    value instanceof Date
      ? { kind: 'instant', time: value.getTime() }
      : typeof value === 'string'
        ? parse(value)
        : undefined;
  if (moment && !Number.isNaN(moment.time)) return moment;
  throw new TypeError(
    `${describeValue(value)} is not a time. Give a Date, or text such as 2026-12-31, 18:30 or 2026-12-31T18:30Z.`,
  );
}
