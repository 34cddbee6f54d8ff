import * as z from 'zod';
import type { Context } from '../context/context.ts';
import { constraintViolation } from '../db/errors.ts';
import type { FormErrors } from '../forms/form.ts';
import { formMessage } from '../forms/messages.ts';
import type { UploadedFile } from '../forms/uploaded-file.ts';
import { missingReferences, type Reference } from './references.ts';
import { Uploads } from './uploads.ts';

type Data = Record<string, unknown>;
type Errors = Record<string, string[]>;
type StoredValue<Value> = Value extends UploadedFile ? string : Value;
type Stored<Input> = { [Name in keyof Input]: StoredValue<Input[Name]> };

/** How `saveForm` writes a form. In what `insert` and `update` are given, each upload is a stored file's id. */
export interface SaveFormOptions<Input, Row> {
  /** The row that is being edited. Without one, the form makes a new row. */
  row?: { id: number };
  /** For each field that holds an id, a query for the rows that it may refer to. Any other id is refused. */
  references?: { [Name in keyof Input]?: Reference };
  /** The message for a value that a unique key refuses. */
  taken?: string;
  /** Writes a new row. */
  insert(input: Stored<Input>): Promise<Row>;
  /** Writes the changes to the row with this id. */
  update(changes: Partial<Stored<Input>>, id: number): Promise<Row>;
}

/** What `saveForm` gives: the row that was written, or the errors and what was typed, to pass to `formFields`. */
export type SavedForm<Input, Row> =
  | { ok: true; row: Row }
  | { ok: false; errors: FormErrors<Input>; values: { [Name in keyof Input]?: unknown } };

function withMessage(names: string[], message: string): Errors {
  return Object.fromEntries(names.map((name) => [name, [message]]));
}

/** The schema, with some fields fixed to a value. Its rules across fields still see every field. */
function withSettled(schema: z.ZodObject, settled: Map<string, unknown>): z.ZodObject {
  if (settled.size === 0) return schema;
  const fixed = (value: unknown): z.ZodType =>
    z
      .unknown()
      .optional()
      .transform(() => value);
  return schema.safeExtend(Object.fromEntries([...settled].map(([name, value]) => [name, fixed(value)])));
}

/**
 * Reads a form and writes it as a row. It checks references, stores uploads, and turns a duplicate into a message on
 * its field, even in a race. An edit keeps a file that is not replaced, and the fields that a program leaves out
 * of a JSON body, or of a `PATCH` form that asks for JSON.
 *
 * @example
 * ```ts
 * app.post('/books', async (c) => {
 *   const form = await saveForm(c, z.object({ title: field.string() }), {
 *     insert: (input) => c.db.insertInto('books').values(input).returning('id').execute(),
 *     update: (changes, id) =>
 *       c.db.updateTable('books').set(changes).where('id', '=', id).returning('id').execute(),
 *   });
 *   return form.ok ? c.redirect('/books') : c.json({ errors: form.errors }, 422);
 * });
 * ```
 */
export async function saveForm<S extends z.ZodObject, Row>(
  c: Context,
  schema: S,
  options: SaveFormOptions<z.output<S>, Row>,
): Promise<SavedForm<z.output<S>, Row>> {
  const row = options.row as ({ id: number } & Data) | undefined;
  const names = Object.keys(schema.shape);
  // biome-ignore lint/complexity/useLiteralKeys: the member is hidden from apps
  const { locale } = c['exchange'];
  const raw = await c.form(z.looseObject({}));
  const sent: Data = raw.ok ? raw.data : raw.values;

  const uploads = new Uploads(c, schema.shape);
  await uploads.settle(sent, row);
  const isPage = !c.req.is('json') && c.req.accepts(['html', 'json']) === 'html';
  // A browser leaves out a checkbox to clear it. A program that sends a file has to use a form, even for one field.
  const isPartial = c.req.is('json') || (c.req.method === 'PATCH' && !isPage);
  const omitted = row && isPartial ? names.filter((name) => !Object.hasOwn(sent, name)) : [];
  const settled = new Map([
    ...omitted.map((name): [string, unknown] => [name, row?.[name]]),
    ...uploads.settled,
  ]);
  const form = await c.form(withSettled(schema, settled));

  const refuse = async (errors: object): Promise<SavedForm<z.output<S>, Row>> => {
    const values = { ...form.values, ...(isPage && (await uploads.shown())) };
    const expired = withMessage(uploads.expired, formMessage(locale, 'fileExpired'));
    return { ok: false, errors: { ...errors, ...expired }, values } as SavedForm<z.output<S>, Row>;
  };
  if (!form.ok || uploads.expired.length > 0) return refuse(form.ok ? {} : form.errors);

  const isWritten = ([name]: [string, unknown]): boolean => !settled.has(name) || uploads.changed.has(name);
  const data = Object.fromEntries(Object.entries(form.data).filter(isWritten));
  const referenceErrors = async (): Promise<Errors | undefined> => {
    // A row may keep a reference that is no longer on offer.
    const changed = Object.fromEntries(Object.entries(data).filter(([name, value]) => value !== row?.[name]));
    const missing = await missingReferences(c, options.references ?? {}, changed);
    return missing.length > 0 ? withMessage(missing, formMessage(locale, 'noSuchRow')) : undefined;
  };
  const missing = await referenceErrors();
  if (missing) return refuse(missing);

  const input = (await uploads.store(data)) as Stored<z.output<S>>;
  try {
    return { ok: true, row: await (row ? options.update(input, row.id) : options.insert(input)) };
  } catch (error) {
    const violation = constraintViolation(error);
    if (violation?.kind === 'unique') {
      const own = violation.columns.filter((name) => names.includes(name));
      return refuse(
        withMessage(own.length > 0 ? own : ['_form'], options.taken ?? formMessage(locale, 'taken')),
      );
    }
    // The row that it refers to may have been deleted since the check.
    const gone = violation && (await referenceErrors());
    if (!gone) throw error;
    return refuse(gone);
  }
}
