const ATTRIBUTES = `(?:"[^"]*"|'[^']*'|[^'">])*>`;
const ELEMENT = new RegExp(
  `<!--[^]*?-->|<(script|textarea|pre)(?![\\w-])${ATTRIBUTES}([^]*?)(?:</\\1|$)|<[a-z]${ATTRIBUTES}`,
  'dgi',
);

export type VerbatimElement = 'script' | 'textarea' | 'pre';

/** Tells whether an offset is in the text of a `<script>`, `<textarea>` or `<pre>`, and of which. */
export function verbatimFinder(html: string): (offset: number) => VerbatimElement | undefined {
  const elements = /<(?:script|textarea|pre)/i.test(html) ? [...html.matchAll(ELEMENT)] : [];
  const ranges = elements.flatMap(({ 1: name, indices }) =>
    name && indices?.[2] ? [[name.toLowerCase() as VerbatimElement, ...indices[2]] as const] : [],
  );
  return (offset) => ranges.find(([, start, end]) => offset >= start && offset <= end)?.[0];
}
