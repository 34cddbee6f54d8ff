import * as z from 'zod';
import { Problem } from '../problem.ts';
import { readBoolean, readList } from './choices.ts';
import { readDate, readDatetime } from './dates.ts';
import { type FileOptions, readFile } from './files.ts';
import { boundMessage } from './messages.ts';
import { readDecimal, readFloat, readInteger } from './numbers.ts';
import { Refusal, withReader } from './reader.ts';
import { fromText, readEmail, readLine, readLines, readUrl } from './texts.ts';
import type { UploadedFile } from './uploaded-file.ts';

const worded = { error: boundMessage };

function list(): z.ZodArray<z.ZodString>;
function list<Item extends z.ZodType>(item: Item): z.ZodArray<Item>;
function list(item: z.ZodType = field.string()): z.ZodArray {
  const keepWhole = item.type !== 'number';
  return withReader(z.array(item, worded), (given) => readList(given, keepWhole), true);
}

/**
 * Zod schemas for values as people type them. Each is required; after `.optional()`, `.nullable()` or
 * `.default(value)`, an empty input is undefined, null or that value.
 *
 *     z.object({ title: field.string().max(200), year: field.integer().min(1900).nullable() })
 */
export const field = {
  /** One line, exactly as typed. */
  string: (): z.ZodString => withReader(z.string(worded), fromText(readLine)),

  /** Any number of lines, exactly as typed, with LF between them. */
  text: (): z.ZodString => withReader(z.string(worded), fromText(readLines)),

  /** Decimal digits with an optional sign, below 2^53. */
  integer: (): z.ZodNumber => withReader(z.number(worded), fromText(readInteger)),

  float: (): z.ZodNumber => withReader(z.number(worded), fromText(readFloat)),

  /** An exact amount, as the text that a `numeric(precision, scale)` column reads back: `'19.90'`. */
  decimal: ({
    precision = 15,
    scale = 2,
  }: {
    precision?: number;
    scale?: number;
  } = {}): z.ZodType<string> => {
    if (!(Number.isInteger(precision) && Number.isInteger(scale) && scale >= 0 && scale <= precision)) {
      throw new Problem('field.decimal needs a whole precision, and a whole scale from 0 up to it.');
    }
    return withReader(
      z.string(),
      fromText((text) => readDecimal(text, precision, scale)),
    );
  },

  /** A checkbox, which is false when it is not sent. */
  boolean: (): z.ZodBoolean => withReader(z.boolean(), readBoolean, true),

  /** A day of the calendar, as `'YYYY-MM-DD'`. */
  date: (): z.ZodType<string> => withReader(z.string(), fromText(readDate)),

  /** A Date. A time with no zone, as `<input type="datetime-local">` sends it, is in UTC. */
  datetime: (): z.ZodDate => {
    const read = fromText(readDatetime);
    return withReader(z.date(worded), (given) => (given instanceof Date ? given : read(given)));
  },

  email: (): z.ZodString => withReader(z.string(worded), fromText(readEmail)),

  /** An http or https address, which makes it safe in an `href`. */
  url: (): z.ZodString => withReader(z.string(worded), fromText(readUrl)),

  /** One of the given texts, as from a select box or radio buttons. */
  oneOf: <const Choices extends readonly string[]>(choices: Choices) => {
    const message = `Choose one of: ${choices.join(', ')}.`;
    const read = (text: string) => (choices.includes(text) ? text : new Refusal(message));
    return withReader(z.enum(choices), fromText(read, message));
  },

  /** Values separated by commas, or sent under a repeated name. With none, the list is empty. */
  list,

  /** An upload from a multipart form. An unused file input counts as no file. */
  file: (options: FileOptions = {}): z.ZodType<UploadedFile> =>
    withReader(z.custom<UploadedFile>(), (given) => readFile(given, options)),
};
