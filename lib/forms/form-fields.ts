import type * as z from 'zod';
import { Problem } from '../problem.ts';
import type { IsGroup } from './form.ts';
import { type Choice, type FormField, formField, keyOf, labelOf, translated } from './form-field.ts';
import { defOf, hasModifier, isZod, itemsOf, namedMembers, variantsOf, type Zod } from './schemas.ts';

/** A message for the top of the form. One about no field has no `label`, and one about no known field no `id`. */
interface FormMessage {
  id: string | undefined;
  label: string | undefined;
  message: string;
}

type NameOf<Input> = Input extends unknown ? keyof Input : never;
type ValueOf<Input, Name> = Input extends unknown ? Input[Name & keyof Input] : never;

type Shown<Value> = [Value] extends [readonly (infer Item)[]]
  ? HasFields<Exclude<Item, null | undefined>> extends true
    ? Group<Exclude<Item, null | undefined>>[]
    : FormField
  : HasFields<Value> extends true
    ? Group<Value>
    : FormField;

type HasFields<Value> = string extends keyof Value ? false : IsGroup<Value>;

type Group<Input> = { [Name in NameOf<Input>]: Shown<Exclude<ValueOf<Input, Name>, null | undefined>> };

/**
 * What `formFields` gives: a `FormField` for each field, in the shape of the schema. `_errors` has every message
 * of the form, so that a page also shows those of `_form` and of fields that it leaves out.
 */
export type FormView<Input> = Group<Input> & { _errors: FormMessage[] };

/** What `formFields` shows in a form. */
export interface FormFieldsOptions<Input> {
  /** What was typed, from `form.values`, or a row of the database. A field with no value shows its default. */
  values?: { [Name in NameOf<Input>]?: unknown };
  /** The messages, from `form.errors`. */
  errors?: Readonly<Record<string, readonly string[] | undefined>>;
  /** Options for select boxes and checkbox groups, by field. A nested field is named as in `items.product_id`. */
  choices?: { [Name in NameOf<Input> | `${NameOf<Input> & string}.${string}`]?: readonly Choice[] };
}

function namesOf(variants: Zod[]): string[] {
  const defs = variants.map(defOf);
  return [...new Set(defs.flatMap((def) => (def.type === 'object' ? Object.keys(def.shape) : [])))];
}

function memberOf(holder: unknown, name: string): unknown {
  const isHolder =
    typeof holder === 'object' &&
    holder !== null &&
    !(name in Object.prototype && !Object.hasOwn(holder, name));
  return isHolder ? (holder as Record<string, unknown>)[name] : undefined;
}

/** The rows that a field is in, counted from 1: `items.0.qty` gives "Items 1". */
function rowsOf(name: string): string[] {
  const path = name.split('.');
  return path.flatMap((step, depth) =>
    depth > 0 && /^\d+$/.test(step) ? `${labelOf(path.slice(0, depth))} ${Number(step) + 1}` : [],
  );
}

/** Walks a schema together with its values, and remembers the fields that it has made. */
class FormBuilder {
  readonly #errors: [name: string, messages: readonly string[]][];
  readonly #choices: unknown;
  readonly #fields = new Map<string, FormField>();
  /** The full names of the rows that may be left blank. */
  readonly #spareRows = new Set<string>();

  constructor({
    errors = {},
    choices,
  }: { errors?: FormFieldsOptions<unknown>['errors']; choices?: unknown }) {
    this.#errors = Object.entries(errors).map(([name, messages]) => [name, messages ?? []]);
    this.#choices = choices;
  }

  /** `around` holds the objects that contain this one, so that a recursive schema ends where its values do. */
  group(variants: Zod[], values: unknown, path: string[], around: Zod[] = []): Record<string, unknown> {
    const recurs = variants.some((variant) => around.includes(variant));
    const names = recurs && (values ?? null) === null ? [] : namesOf(variants);
    return Object.fromEntries(
      names.map((name) => [
        name,
        this.#member(
          namedMembers(variants, name),
          memberOf(values, name),
          [...path, name],
          [...around, ...variants],
        ),
      ]),
    );
  }

  /** Each field's messages in the schema's order, after those that belong to no field. */
  messages(): FormMessage[] {
    const others = this.#errors.flatMap(([name, messages]) => {
      const path = name.split('.');
      if (path.some((_, depth) => this.#fields.has(path.slice(0, depth + 1).join('.')))) return [];
      // A nested field's messages are repeated under the first part of its name.
      const repeated = path.length === 1 ? this.#messagesWithin(name) : [];
      const label = name === '_form' ? undefined : labelOf(path);
      return messages
        .filter((message) => !repeated.includes(message))
        .map((message) => ({ id: undefined, label, message: translated(message) }));
    });
    const ofFields = [...this.#fields].flatMap(([name, field]) =>
      field.errors.map((message) => ({
        id: field.id,
        label: [...rowsOf(name), field.label].join(', '),
        message,
      })),
    );
    return [...others, ...ofFields];
  }

  #member(schemas: Zod[], value: unknown, path: string[], around: Zod[]): unknown {
    const variants = schemas.flatMap(variantsOf);
    if (namesOf(variants).length > 0) return this.group(variants, value, path, around);
    const row = itemsOf(variants).flatMap(variantsOf);
    if (namesOf(row).length > 0) {
      const rows: unknown[] = Array.isArray(value) ? value : [];
      const isSpare = itemsOf(variants).some((item) => hasModifier(item, 'nullable', 'optional', 'default'));
      return rows.map((values, index) => {
        if (isSpare) this.#spareRows.add([...path, index].join('.'));
        return this.group(row, values, [...path, String(index)], around);
      });
    }
    const name = path.join('.');
    const own = this.#errors.find(([each]) => each === name)?.[1] ?? [];
    const errors = [...new Set([...own, ...this.#messagesWithin(name)])];
    const choices = memberOf(this.#choices, keyOf(path)) as readonly Choice[] | undefined;
    const inSpareRow = path.some((_, depth) => this.#spareRows.has(path.slice(0, depth).join('.')));
    const field = formField(schemas as [Zod, ...Zod[]], { path, value, errors, choices, inSpareRow });
    this.#fields.set(name, field);
    return field;
  }

  #messagesWithin(name: string): string[] {
    const prefix = `${name}.`;
    return this.#errors.flatMap(([each, messages]) => (each.startsWith(prefix) ? messages : []));
  }
}

/**
 * Describes each field of a schema for a view: its name, label, input type, value, limits, options and errors.
 * The view shows one with `{{#form.title}}{{>ui/field}}{{/form.title}}`.
 *
 * @example
 * ```ts
 * const book = z.object({ title: field.string().max(200), published: field.date().nullable() });
 *
 * app.post('/books', async (c) => {
 *   const form = await c.form(book);
 *   if (!form.ok) return c.status(422).render('books/new', { form: formFields(book, form) });
 *   return c.redirect('/books');
 * });
 * ```
 */
export function formFields<S extends z.ZodType>(
  schema: S,
  options: FormFieldsOptions<z.input<S>> = {},
): FormView<z.input<S>> {
  const variants = isZod(schema) ? variantsOf(schema) : [];
  if (!variants.some((variant) => defOf(variant).type === 'object')) {
    throw new Problem('formFields needs the schema of a whole form. Give it a z.object({ ... }).');
  }
  const builder = new FormBuilder(options);
  return {
    ...builder.group(variants, options.values, []),
    get _errors() {
      return builder.messages();
    },
  } as FormView<z.input<S>>;
}
