import { HttpError, quoted } from './http-error.ts';
import { tooManyFields } from './limits.ts';
import { searchOf } from './url.ts';

/** Values by name; a repeated name has a list. It has no prototype, so any name is safe. */
export type Fields<Value = string> = Record<string, Value | Value[]>;

export function addField<Value>(fields: Fields<Value>, name: string, value: Value): void {
  const before = fields[name];
  if (before === undefined) fields[name] = value;
  else if (Array.isArray(before)) before.push(value);
  else fields[name] = [before, value];
}

/** Browsers send a textarea's line breaks as CRLF, though they count them as one character. */
export function unifyLineBreaks(text: string): string {
  return text.includes('\r') ? text.replace(/\r\n?/g, '\n') : text;
}

/** `replaceAll` makes objects for each match, so that a long text would cost more for each word than a short one. */
function withSpaces(text: string): string {
  const bytes = Buffer.from(text);
  for (let at = 0; at < bytes.length; at++) if (bytes[at] === 0x2b) bytes[at] = 0x20;
  return bytes.toString();
}

function decode(component: string, charset: string): string {
  const text = component.includes('+') ? withSpaces(component) : component;
  if (!text.includes('%')) return text;
  // A stray percent sign stays as it was typed.
  if (charset === 'utf-8') return decodeURIComponent(text.replace(/%(?![\da-f]{2})/gi, '%25'));
  const bytes = text.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
  return new TextDecoder(charset, { fatal: true }).decode(Buffer.from(bytes, 'latin1'));
}

export function notText(name: string, charset: string): HttpError {
  return new HttpError(
    400,
    `The value of ${quoted(name)} is not ${charset.toUpperCase()} text. Send it as UTF-8.`,
  );
}

/**
 * Parses a query or a form. In a charset other than UTF-8, `text` holds one byte to a character. A field that
 * is not text fails it, unless there is a `broken` list to take that field's name.
 */
export function parseUrlEncoded(
  text: string,
  maxFields: number,
  charset = 'utf-8',
  broken?: string[],
): Fields {
  const fields: Fields = Object.create(null);
  let count = 0;
  for (let start = 0; start < text.length; ) {
    const mark = text.indexOf('&', start);
    const pair = text.slice(start, mark < 0 ? undefined : mark);
    start += pair.length + 1;
    if (pair === '') continue;
    if (++count > maxFields) throw tooManyFields(maxFields);
    const equals = pair.indexOf('=');
    let name = equals < 0 ? pair : pair.slice(0, equals);
    const value = pair.slice(name.length + 1);
    try {
      name = decode(name, charset);
      addField(fields, name, unifyLineBreaks(decode(value, charset)));
    } catch {
      if (!broken) throw notText(name, charset);
      broken.push(name);
    }
  }
  return fields;
}

/** The query of a URL. `broken` has the names whose values are not text. */
export interface Query {
  url: string;
  fields: Fields;
  broken: string[];
}

export function parseQuery(url: string, maxFields: number): Query {
  const broken: string[] = [];
  return { url, fields: parseUrlEncoded(searchOf(url).slice(1), maxFields, 'utf-8', broken), broken };
}

/** The first value of a name in a query or form, found without parsing the rest. It never fails. */
export function firstValue(encoded: string, name: string): string | undefined {
  const start = `&${encoded}`.indexOf(`&${name}=`);
  if (start < 0) return undefined;
  const [pair = ''] = encoded.slice(start).split(/[&\r\n]/, 1);
  return (parseUrlEncoded(pair, 1, 'utf-8', [])[name] as string | undefined) ?? pair.slice(name.length + 1);
}

export function queryValue(url: string, name: string): string | undefined {
  return firstValue(searchOf(url).slice(1), name);
}
