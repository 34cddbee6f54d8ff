import type { Failure } from '../errors/failure.ts';
import type { ErrorHandlerEntry, MiddlewareEntry } from './entries.ts';

/** A failure that is on its way to an error handler. */
export interface PendingFailure extends Failure {
  /** What was thrown or given to `next`, which need not be an Error. */
  thrown: unknown;
  /**
   * The order of the entry that failed. `not-found` where no entry answered, and `app` for a refusal of the
   * app's own, such as the cross-origin guard's 403 or a 405.
   */
  origin: number | 'not-found' | 'app';
  /** Whether hooks have seen the request. If they have not, they run around the handler of a 404. */
  afterHooks: boolean;
}

/** Whether an entry that comes after the failure's origin, and matches the path, takes the failure. */
export function takesFailure(
  entry: MiddlewareEntry | ErrorHandlerEntry,
  { origin, status }: PendingFailure,
): boolean {
  // As in Express, error middleware hears of what was thrown or passed to `next`, and not of a plain 404.
  if (entry.kind === 'middleware') return typeof origin === 'number';
  if (entry.kind === 'not-found' && status !== 404) return false;
  return typeof origin === 'number' ? origin >= entry.first : entry.isFallback;
}
