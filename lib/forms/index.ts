/** [Zod](https://zod.dev), for the schemas that `c.form`, `c.query` and `c.body.json` take. */
export * as z from 'zod';
export { normalizeEmail } from './emails.ts';
export { field } from './field.ts';
export type { FormErrors, FormResult, FormValues } from './form.ts';
export type { FormField } from './form-field.ts';
export { type FormFieldsOptions, type FormView, formFields } from './form-fields.ts';
export type { UploadedFile } from './uploaded-file.ts';
