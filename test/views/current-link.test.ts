import { expect, test } from 'vitest';
import { markCurrentLink } from '../../lib/views/current-link.ts';

const HREFS = [
  '/',
  '/posts',
  '/posts/drafts',
  '/posts?tag=a&amp;page=2',
  '/über',
  'https://example.com/',
  '#top',
];
const MENU = `<a>none</a><a class="brand" href='/'>Site</a>${HREFS.map((href) => `<a href="${href}">x</a>`).join('')}`;

test.each([
  ['/', '/', 'page'],
  ['/posts', '/posts', 'page'],
  ['/posts?page=2', '/posts', 'page'],
  ['/posts?tag=a&page=2', '/posts?tag=a&amp;page=2', 'page'],
  ['/posts/3/edit', '/posts', 'true'],
  ['/posts/drafts/3', '/posts/drafts', 'true'],
  ['/%C3%BCber', '/über', 'page'],
  ['/posts/%', '/posts', 'true'],
])('at %s, the link to %s is marked %s', (url, href, value) => {
  const marked = MENU.replace(`href="${href}"`, `$& aria-current="${value}"`);
  expect(markCurrentLink(MENU, url)).toBe(marked);
});

test.each(['/postscript', '/other', '/"><script>'])('at %s, no link is marked', (url) => {
  expect(markCurrentLink(MENU, url)).toBe(MENU);
});

test("a link's own mark stays", () => {
  const html = '<a aria-current="step" href="/a">A</a>';
  expect(markCurrentLink(html, '/a')).toBe(html);
});
