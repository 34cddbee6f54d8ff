import type { Locale, MessageValues } from './locale.ts';

/** The start of the key of every message that is ours. */
export const BUILT_IN_PREFIX = 'simple.';

/** Our English messages by key, for `generate locale` and `check`. It is complete once lib/index.ts is loaded. */
export const builtInMessages = new Map<string, string>();

const ARGUMENT = /\{(\w+)(?:(, number)|, plural, one \{([^{}]*)\} other \{([^{}]*)\})?\}/g;

/** The little of ICU that our own messages use, so that an app in English loads neither the library nor Intl. */
function inEnglish(message: string, values: MessageValues): string {
  return message.replace(ARGUMENT, (_, name: string, number?: string, one?: string, other?: string) => {
    const text = String(values[name]);
    const grouped = text.replace(/\d+/, (digits) => digits.replace(/\B(?=(?:\d{3})+$)/g, ','));
    if (one === undefined || other === undefined) return number ? grouped : text;
    return (text === '1' ? one : other).replaceAll('#', grouped);
  });
}

/**
 * Declares English messages under `simple.<group>.`, and gives the function that formats one for a locale. They may
 * use `{name}`, `{name, number}` and `{name, plural, one {# thing} other {# things}}`, with exactly those spaces.
 */
export function defineMessages<Name extends string>(
  group: string,
  english: Record<Name, string>,
): (locale: Locale | undefined, name: Name, values?: MessageValues) => string {
  const keyOf = (name: string): string => `${BUILT_IN_PREFIX}${group}.${name}`;
  for (const [name, message] of Object.entries<string>(english)) builtInMessages.set(keyOf(name), message);
  return (locale, name, values = {}) =>
    locale?.translation(keyOf(name), values) ?? inEnglish(english[name], values);
}
