const ATTRIBUTES = `(?:"[^"]*"|'[^']*'|[^'">])*>`;
const ELEMENT = new RegExp(
  `<!--[^]*?-->|<(script|textarea|pre)(?![\\w-])${ATTRIBUTES}([^]*?)(?:</\\1|$)|<[a-z]${ATTRIBUTES}`,
  'dgi',
);

export type VerbatimElement = 'script' | 'textarea' | 'pre';

/** Tells which element's text an offset is in, of those whose text a browser takes as it stands. */
export function verbatimFinder(html: string): (offset: number) => VerbatimElement | undefined {
  const elements = /<(?:script|textarea|pre)/i.test(html) ? [...html.matchAll(ELEMENT)] : [];
  const ranges = elements.flatMap(({ 1: name, indices }) =>
    name && indices?.[2] ? [[name.toLowerCase() as VerbatimElement, ...indices[2]] as const] : [],
  );
  return (offset) => ranges.find(([, start, end]) => offset >= start && offset <= end)?.[0];
}
