import type { RouteInfo } from '../../../lib/context/route-info.ts';
import type { Assets } from '../../../lib/static/assets.ts';
import { type Finding, findingAt } from '../finding.ts';
import { didYouMean } from '../suggest.ts';
import type { ViewsByName } from '../view-faults.ts';
import { type Answer, Answers } from './answers.ts';
import { type Link, linksIn } from './find.ts';
import { markupOf } from './markup.ts';
import { possiblePaths } from './paths.ts';

const withoutValues = (address: string): string =>
  address
    .replace(/\{\{.*?\}\}|:\w+/g, '*')
    .replace(/[?#].*/s, '')
    .toLowerCase();

function deadLink({ place, written, methods }: Link, others: string[], answers: Answers): Finding {
  const address = written.trim().replace(/\s+/g, ' ');
  const message = `nothing answers ${methods ? `${methods.join(' or ')} ` : ''}${address}`;
  if (others.length === 0) {
    const remedy =
      'Correct the address, or add a route. If another server answers it, mark the tag data-unchecked.';
    return findingAt(place, message, didYouMean(address, answers.addresses(), withoutValues) ?? remedy);
  }
  const override = others.find((method) => method !== 'GET' && method !== 'POST');
  const how = others.includes('POST')
    ? ' Send it from a form with method="post".'
    : override && ` Send it from a form with method="post" and a field _method of ${override}.`;
  return findingAt(place, message, `That address takes ${others.join(', ')}.${how ?? ''}`);
}

/** Finds the links that no route or static file answers, and counts those that one is known to. */
export function checkLinks(
  views: ViewsByName,
  routes: RouteInfo[],
  assets: Assets,
): { findings: Finding[]; answered: number } {
  const answers = new Answers(routes, assets);
  const byPath = new Map<string, Map<string, Answer>>();
  const findings: Finding[] = [];
  const answered = new Set<string>();
  for (const link of [...views.values()].flatMap((view) => linksIn(markupOf(view, views)))) {
    const paths = possiblePaths(link.url);
    if (!paths) continue;
    const all = paths.flatMap((path) => {
      const known = byPath.get(path) ?? answers.of(path);
      byPath.set(path, known);
      return [...known];
    });
    const fitting = all.filter(([method]) => method === 'ANY' || (link.methods?.includes(method) ?? true));
    if (fitting.some(([, answer]) => answer === 'yes')) answered.add(JSON.stringify(link));
    if (fitting.length > 0) continue;
    const others = all.filter(([, answer]) => answer === 'yes').map(([method]) => method);
    findings.push(deadLink(link, [...new Set(others)], answers));
  }
  return { findings, answered: answered.size };
}
