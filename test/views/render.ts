import type { Locale } from '../../lib/locale/locale.ts';
import { Locales } from '../../lib/locale/locales.ts';
import { allFilters, type Filters } from '../../lib/views/filters.ts';
import { parseView } from '../../lib/views/parse.ts';
import { Templates } from '../../lib/views/templates.ts';

/** Renders a view from its text. An asset's URL is its name with a version. */
export function render(
  source: string,
  data: unknown = {},
  partials: Record<string, string> = {},
  { locale = new Locales('.').with(), filters }: { locale?: Locale; filters?: Filters } = {},
): string {
  const views = Object.entries({ ...partials, page: source }).map(([name, text]) => {
    const file = `views/${name}.mustache`;
    return [name, { name, file, source: text, nodes: parseView(text, file) }] as const;
  });
  const options = { assetUrl: (name: string) => `/${name}?v=1`, filters: allFilters(filters), escapes: true };
  return new Templates(new Map(views), options).page('page')({ value: data, outer: undefined }, locale);
}
