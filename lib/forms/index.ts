export * as z from 'zod';
export { field } from './field.ts';
export type { FormErrors, FormResult, FormValues } from './form.ts';
export type { UploadedFile } from './uploaded-file.ts';
