import { addField, type Fields } from '../http/url-encoded.ts';
import type { UploadedFile } from './uploaded-file.ts';
import { groupIssues, hasNul, NUL_MESSAGE, type Schema } from './validate.ts';

export interface FormParts {
  fields: Fields<unknown>;
  files: UploadedFile[];
}

/** Every message, by field. Those about no one field are under `_form`. */
export type FormErrors<Data> = { [Name in keyof Data | '_form']?: string[] };

/** What was typed, to show in the form again. */
export type FormValues<Data> = {
  [Name in keyof Data]?: NonNullable<Data[Name]> extends readonly unknown[] ? string | string[] : string;
};

export type FormResult<Data> =
  | { ok: true; data: Data; values: FormValues<Data> }
  | { ok: false; errors: FormErrors<Data>; values: FormValues<Data> };

function isScalar(value: unknown): boolean {
  return typeof value === 'string' || typeof value === 'number' || typeof value === 'boolean';
}

/** The fields that can be given as text. */
export function textFields(fields: Fields<unknown>): Fields {
  const entries: [string, string | string[]][] = [];
  for (const [name, value] of Object.entries(fields)) {
    if (isScalar(value)) entries.push([name, String(value)]);
    else if (Array.isArray(value) && value.every(isScalar)) entries.push([name, value.map(String)]);
  }
  return Object.fromEntries(entries);
}

/** Text and files together, as a schema sees them. */
export function formInput({ fields, files }: FormParts): Fields<unknown> {
  const input: Fields<unknown> = Object.create(null);
  for (const [name, value] of Object.entries(fields)) {
    if (name !== '_method') input[name] = Array.isArray(value) ? [...value] : value;
  }
  for (const file of files) addField(input, file.field, file);
  return input;
}

export async function validateForm<Data>(schema: Schema, parts: FormParts): Promise<FormResult<Data>> {
  const input = formInput(parts);
  const values = textFields(input) as FormValues<Data>;
  const result = await schema['~standard'].validate(input);
  const errors = groupIssues(result.issues ?? [], 1);
  // PostgreSQL cannot store a NUL, whichever schema let it through.
  const withNul = Object.keys(input).filter((name) => hasNul(input[name]));
  if (!result.issues && withNul.length === 0) return { ok: true, data: result.value as Data, values };
  const nulErrors = Object.fromEntries(withNul.map((name) => [name, [NUL_MESSAGE]]));
  return { ok: false, errors: { ...nulErrors, ...errors } as FormErrors<Data>, values };
}
