import { normalizePath } from '../../../lib/http/normalize.ts';
import { ANYTHING, CLOSE, OPEN, VALUE } from './markup.ts';

/** Stands for a value in a path, in letters that pass through URL parsing unchanged. */
export const PLACEHOLDER = 'xXvalueXx';

const INNERMOST_SECTION = new RegExp(`${OPEN}([^${OPEN}${CLOSE}]*)${CLOSE}`);
const MAX_SECTIONS = 6;

function withAndWithoutSections(url: string): string[] {
  const section = INNERMOST_SECTION.exec(url);
  if (!section) return [url];
  const [before, after] = [url.slice(0, section.index), url.slice(section.index + section[0].length)];
  return [before + section[1] + after, before + after].flatMap(withAndWithoutSections);
}

function pathsOf(url: string): string[] | undefined {
  const [path = '', query] = url.trim().split(/[?#]/, 2);
  // Another site, a relative address, one that is all data, or one with a character reference.
  const elsewhere = !/^\/(?![/\\])/.test(path) || path === `/${VALUE}` || /&(?:\w+;|$)/.test(path);
  if (elsewhere || [ANYTHING, OPEN, CLOSE].some((mark) => path.includes(mark))) return undefined;
  // In `/posts{{query}}` the value may be no part of the path.
  const bare =
    query === undefined && path.endsWith(VALUE) && !path.endsWith(`/${VALUE}`) ? [path.slice(0, -1)] : [];
  return [path, ...bare].flatMap((each) => {
    const sent = new URL(each.replaceAll(VALUE, PLACEHOLDER), 'http://localhost').pathname;
    const normal = normalizePath(sent);
    if (normal.kind === 'invalid') return [];
    const asked = normal.kind === 'normalized' ? normal.path : sent;
    // A trailing slash that nothing answers is redirected away.
    return asked.length > 1 && asked.endsWith('/') ? [asked, asked.slice(0, -1)] : [asked];
  });
}

/** The paths on this site that a URL in a view may ask for, or undefined where that cannot be known. */
export function possiblePaths(url: string): string[] | undefined {
  if (url.split(OPEN).length > MAX_SECTIONS + 1) return undefined;
  const all = withAndWithoutSections(url)
    .filter((each) => each !== '')
    .map(pathsOf);
  return all.length === 0 || all.includes(undefined)
    ? undefined
    : [...new Set(all.flatMap((paths) => paths ?? []))];
}

/** Matches what the text can be, once each placeholder is filled with what `placeholder` matches. */
export function shapeOf(text: string, placeholder: string): RegExp {
  const parts = text.split(PLACEHOLDER).map((part) => part.replace(/[^\w/]/g, '\\$&'));
  return new RegExp(`^${parts.join(placeholder)}$`);
}
