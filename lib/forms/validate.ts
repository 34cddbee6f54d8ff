import type { StandardSchemaV1 } from '@standard-schema/spec';
import { HttpError, quoted } from '../http/http-error.ts';

export type Schema = StandardSchemaV1;
export type Output<S extends Schema> = StandardSchemaV1.InferOutput<S>;
type Result = StandardSchemaV1.Result<unknown>;

export const NUL_MESSAGE = 'Remove the NUL character.';

export function hasNul(value: unknown): boolean {
  return Array.isArray(value) ? value.some(hasNul) : typeof value === 'string' && value.includes('\0');
}

export function validateNow(schema: Schema, value: unknown, reader: string): Result {
  const result = schema['~standard'].validate(value);
  if (!(result instanceof Promise)) return result;
  result.catch(() => {});
  throw new TypeError(`${reader} needs a synchronous schema. Do the asynchronous check in the handler.`);
}

/** The value of one query parameter or form field, or a 400 that names it. */
export function valueOrRefusal(kind: string, name: string, given: unknown, result?: Result): unknown {
  const subject = (): string => `The ${kind} ${quoted(name)}`;
  if (hasNul(given)) throw new HttpError(400, `${subject()} is not valid. ${NUL_MESSAGE}`);
  if (result && !result.issues) return result.value;
  if (given === undefined || given === null) throw new HttpError(400, `${subject()} is missing.`);
  if (result) throw new HttpError(400, `${subject()} is not valid: ${result.issues?.[0]?.message}`);
  const first = Array.isArray(given) ? given[0] : given;
  if (typeof first === 'object' || first === undefined)
    throw new HttpError(400, `${subject()} must be text.`);
  return String(first);
}

/** Messages by the first `depth` steps of their path; those about no one field are under `_form`. */
export function groupIssues(
  issues: readonly StandardSchemaV1.Issue[],
  depth: number,
): Record<string, string[]> {
  const groups = new Map<string, Set<string>>();
  for (const { path = [], message } of issues) {
    const steps = path.slice(0, depth).map((step) => String(typeof step === 'object' ? step.key : step));
    const name = steps.join('.') || '_form';
    groups.set(name, (groups.get(name) ?? new Set<string>()).add(message));
  }
  return Object.fromEntries([...groups].map(([name, messages]) => [name, [...messages]]));
}
