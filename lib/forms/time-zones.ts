// Node 20 has no Temporal, and Intl gives the one fact that is needed: a zone's offset at an instant.
import { remember } from '../locale/remember.ts';

const DAY_MS = 86_400_000;

const offsetFormat = remember(
  100,
  (timeZone) => new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' }),
);

/** How many milliseconds the zone's clocks are ahead of UTC at an instant. */
function offsetAt(instant: number, timeZone: string): number {
  if (timeZone === 'UTC') return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+−-])(\d\d):(\d\d)(?::(\d\d))?/.exec(offsetFormat(timeZone).format(instant)) ?? [];
  return (sign === '+' ? 1000 : -1000) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

/**
 * The instants at which the zone's clocks show a time, earliest first. There is none if the clocks skip it, and
 * there are two if they repeat it. `clock` is that time, read as if it were in UTC.
 */
export function instantsOf(clock: number, timeZone: string): number[] {
  const offsets = new Set([offsetAt(clock - DAY_MS, timeZone), offsetAt(clock + DAY_MS, timeZone)]);
  return [...offsets]
    .map((offset) => clock - offset)
    .filter((instant) => instant + offsetAt(instant, timeZone) === clock);
}

/** What the zone's clocks show at an instant, as `2026-03-01T10:30`, with seconds only if they are not zero. */
export function localText(instant: number, timeZone: string): string {
  return new Date(instant + offsetAt(instant, timeZone)).toISOString().replace(/(?::00)?\.000Z|Z/, '');
}

/** Text that `field.datetime()` reads back as this instant. The second of two equal clock times has its offset. */
export function exactText(instant: number, timeZone: string): string {
  const offset = offsetAt(instant, timeZone);
  const text = localText(instant, timeZone);
  const hasYear = /^\d{4}(?<!0000)-/.test(text);
  if (hasYear && instantsOf(instant + offset, timeZone)[0] === instant) return text;
  if (!hasYear || offset % 60_000 !== 0) return new Date(instant).toISOString();
  return `${text}${offset < 0 ? '-' : '+'}${new Date(Math.abs(offset)).toISOString().slice(11, 16)}`;
}
