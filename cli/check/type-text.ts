/** A string literal type. TypeScript ends a line at these two separators, which JSON leaves as they are. */
export function literal(text: string): string {
  return JSON.stringify(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029');
}

/** A union of string literal types, on one line. */
export function literals(texts: Iterable<string>): string {
  return [...new Set(texts)].map(literal).join(' | ') || 'never';
}

/** A union with a member on each line. */
export function union(members: string[]): string {
  return (
    [...new Set(members)].map((member) => `\n  | ${member.replaceAll('\n', '\n  ')}`).join('') || ' never'
  );
}
