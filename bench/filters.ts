// Compares a page whose dates and prices are formatted by filters with one whose handler formats them:
// npx tsx bench/filters.ts [rounds]
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Locales } from '../lib/locale/locales.ts';
import { loadViews } from '../lib/views/load.ts';
import { median } from './harness/statistics.ts';

const ROUNDS = Number(process.argv[2] ?? 41);
const PAGES_PER_ROUND = 200;
const ROWS = 25;
const SETTINGS = [
  { locale: 'en', timeZone: 'UTC', currency: 'USD' },
  { locale: 'de', timeZone: 'Europe/Berlin', currency: 'EUR' },
];

const table = (day: string, price: string): string =>
  `<table>\n{{#rows}}\n<tr><td>{{name}}</td><td>{{${day}}}</td><td>{{${price}}}</td></tr>\n{{/rows}}\n</table>\n`;

/** No two rows of a round are alike, so that nothing gains by remembering a result. */
const pages = Array.from({ length: PAGES_PER_ROUND }, (_, page) =>
  Array.from({ length: ROWS }, (_, row) => {
    const id = page * ROWS + row;
    const created_at = new Date(Date.UTC(2012, 0, 1) + id * 91_000_000);
    return { id, name: `Product ${id}`, created_at, price: (9.99 + id * 3.37).toFixed(2) };
  }),
);
type Rows = (typeof pages)[number];

/** Microseconds of CPU time for a page. */
function timed(render: (rows: Rows) => string): number {
  const before = process.cpuUsage();
  for (const rows of pages) Buffer.byteLength(render(rows));
  const { user, system } = process.cpuUsage(before);
  return (user + system) / pages.length;
}

const root = mkdtempSync(join(tmpdir(), 'simple-filters-'));
try {
  mkdirSync(join(root, 'views'));
  writeFileSync(join(root, 'views/filters.mustache'), table('created_at | date', 'price | money'));
  writeFileSync(join(root, 'views/handler.mustache'), table('day', 'amount'));
  console.log('| Locale and zone | In the handler | By filters | Ratio |\n| --- | --- | --- | --- |');
  for (const settings of SETTINGS) {
    const { locale, timeZone, currency } = settings;
    const locales = new Locales(root, settings);
    const views = loadViews(join(root, 'views'), { root, locales, assetUrl: (name) => name });
    await views.prepare();
    const render = (view: string, rows: object[]): string =>
      views.render(view, { rows }, false, {
        locals: {},
        flash: () => undefined,
        locale: locales.forRequest(() => undefined),
      });
    const days = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeZone });
    const amounts = new Intl.NumberFormat(locale, { style: 'currency', currency });
    const byFilters = (rows: Rows): string => render('filters', rows);
    // The quickest that a handler can do: it copies only what the view shows, and reads the price as a float.
    const inHandler = (rows: Rows): string =>
      render(
        'handler',
        rows.map((row) => ({
          name: row.name,
          day: days.format(row.created_at),
          amount: amounts.format(Number(row.price)),
        })),
      );
    if (pages.some((rows) => byFilters(rows) !== inHandler(rows))) throw new Error('The two pages differ.');

    const rounds = Array.from({ length: ROUNDS }, () => ({
      handler: timed(inHandler),
      filters: timed(byFilters),
    }));
    const cell = (way: 'handler' | 'filters'): string =>
      `${median(rounds.map((round) => round[way])).toFixed(1)} µs`;
    const ratio = median(rounds.map(({ handler, filters }) => filters / handler)).toFixed(2);
    console.log(`| ${locale}, ${timeZone} | ${cell('handler')} | ${cell('filters')} | ${ratio} |`);
  }
} finally {
  rmSync(root, { recursive: true });
}
