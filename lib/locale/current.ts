import type { Locale } from './locale.ts';

let current: Locale | undefined;

/** The locale of the synchronous work in progress, such as a render, for code that is not handed one. */
export function currentLocale(): Locale | undefined {
  return current;
}

/** `work` must be synchronous. */
export function withLocale<Result>(locale: Locale | undefined, work: () => Result): Result {
  const outer = current;
  current = locale;
  try {
    return work();
  } finally {
    current = outer;
  }
}
