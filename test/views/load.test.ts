import { join } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { Assets } from '../../lib/static/assets.ts';
import { loadViews } from '../../lib/views/load.ts';
import { type Files, folderWith, writeFiles } from './folder.ts';

function site(files: Files) {
  const root = folderWith(files);
  const assets = new Assets(join(root, 'public'), false);
  const views = loadViews(join(root, 'views'), { root, assetUrl: (name) => assets.url(name) });
  const flash = vi.fn(() => 'Saved');
  const render = (name: string, data = {}, layout?: string | false, locals = {}) =>
    views.render(name, data, layout, { locals, flash });
  return { root, views, flash, render };
}

describe('layouts', () => {
  const files = {
    'views/posts/show.mustache': '<h1>{{title}}</h1>{{content}}',
    'views/layouts/main.mustache': '{{title}}|{{{content}}}',
    'views/layouts/admin.mustache': 'admin|{{{content}}}',
  };

  test('a page is in the main layout, in a named one, or in none', () => {
    const { render } = site(files);
    const pages = [undefined, 'admin', 'layouts/admin', false as const].map((layout) =>
      render('posts/show', { title: 'A' }, layout),
    );
    expect(pages).toEqual(['A|<h1>A</h1>', 'admin|<h1>A</h1>', 'admin|<h1>A</h1>', '<h1>A</h1>']);
  });

  test('data named content reaches the page, and never takes its place in the layout', () => {
    expect(site(files).render('posts/show', { content: '<script>' })).toBe('|<h1></h1>&lt;script&gt;');
  });

  test('an app needs no main layout', () => {
    expect(site({ 'views/a.mustache': 'a' }).render('a')).toBe('a');
  });

  test('an unknown view or layout names the file to add', () => {
    const { render } = site(files);
    expect(() => render('posts/shwo')).toThrow('add views/posts/shwo.mustache');
    expect(() => render('posts/show.mustache')).toThrow('Leave out the extension');
    expect(() => render('posts/show', {}, 'plain')).toThrow('add views/layouts/plain.mustache');
    for (const name of ['../views/posts/show', 'constructor'])
      expect(() => render(name)).toThrow('There is no view');
  });
});

test('without a views folder the error names the option', () => {
  const views = loadViews(undefined, { root: '/', assetUrl: String });
  expect(() => views.render('a', {}, undefined, { locals: {}, flash: () => undefined })).toThrow(
    "views: 'views'",
  );
});

test('pages, partials and layouts see the locals, behind the data', () => {
  const { render } = site({
    'views/a.mustache': '{{x}}{{y}} {{>parts/b}}',
    'views/parts/b.mustache': '{{x}}{{y}}',
    'views/layouts/main.mustache': '{{{content}}} {{x}}{{y}}',
  });
  expect(render('a', { x: 1 }, undefined, { x: 2, y: 3 })).toBe('13 13 13');
});

test('the flash is taken once, and only by a page that shows it', () => {
  const { render, flash } = site({
    'views/a.mustache': '{{missing}}',
    'views/layouts/main.mustache': '{{#flash}}{{flash}}{{/flash}}',
  });
  render('a', {}, false);
  expect(flash).not.toHaveBeenCalled();
  expect(render('a')).toBe('Saved');
  expect(flash).toHaveBeenCalledOnce();
});

test('assetUrl gives a hashed URL, or an error at its line', () => {
  const { render } = site({
    'public/app.css': 'a{}',
    'views/a.mustache': '{{#assetUrl}}app.css{{/assetUrl}}',
    'views/b.mustache': '\n{{#assetUrl}}ap.css{{/assetUrl}}',
  });
  expect(render('a')).toMatch(/^\/app\.css\?v=\w{12}$/);
  expect(() => render('b')).toThrow(/^views\/b\.mustache:2: There is no asset "ap\.css"/);
});

test('a syntax error in any view stops the load', () => {
  expect(() => site({ 'views/a.mustache': '', 'views/b/c.mustache': '\n{{#x}}' })).toThrow(
    /^views\/b\/c\.mustache:2: /,
  );
});

test("editors' own files are no views", () => {
  const broken = '{{#x}}';
  const files = { 'views/._a.mustache': broken, 'views/.#a.mustache': broken, 'views/a.mustache~': broken };
  expect(site({ ...files, 'views/a.mustache': 'a' }).render('a')).toBe('a');
});

test('a reload takes up changed partials, and a failed one changes nothing', async () => {
  const { root, views, render } = site({ 'views/a.mustache': ' {{>b}}', 'views/b.mustache': 'one' });
  expect(render('a')).toBe(' one');
  writeFiles(root, { 'views/b.mustache': 'two' });
  await views.reload();
  expect(render('a')).toBe(' two');
  writeFiles(root, { 'views/b.mustache': '{{' });
  await expect(views.reload()).rejects.toThrow('views/b.mustache:1');
  expect(render('a')).toBe(' two');
});

describe('as people save them', () => {
  const source = '{{#rows}}\n  {{>row}}\n{{/rows}}\ncafé 😀\n';
  const marked = (text: string) => `\uFEFF${text}`;
  const crlf = (text: string) => text.replaceAll('\n', '\r\n');
  const savers: [string, (text: string) => string | Buffer][] = [
    ['a UTF-8 BOM', marked],
    ['CRLF', crlf],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['UTF-16 LE with CRLF', (text) => Buffer.from(marked(crlf(text)), 'utf16le')],
    ['UTF-16 BE', (text) => Buffer.from(marked(text), 'utf16le').swap16()],
  ];

  test.for(savers)('%s gives the same page, and errors at the same line', ([, save]) => {
    const { render } = site({ 'views/a.mustache': save(source), 'views/row.mustache': save('{{.}}\n-\n') });
    expect(render('a', { rows: [1, 2] })).toBe('  1\n  -\n  2\n  -\ncafé 😀\n');
    expect(() => site({ 'views/a.mustache': save('a\nb\n{{#x}}\n') })).toThrow('views/a.mustache:3: ');
  });

  test.for([
    ['Windows-1252', Buffer.from('a\ncafé', 'latin1'), 2],
    ['UTF-16 with no BOM', Buffer.from('a\nb', 'utf16le'), 1],
  ] as const)('%s is refused with the remedy', ([, bytes, line]) => {
    expect(() => site({ 'views/a.mustache': bytes })).toThrow(
      `views/a.mustache:${line}: this is not UTF-8 text. Save`,
    );
  });
});
