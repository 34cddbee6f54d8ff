import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { examine } from '../../../cli/check/check.ts';
import type { Finding } from '../../../cli/check/finding.ts';
import { brief, writeApp } from './app.ts';
import { CORRECT, DECLARATIONS, PARTIALS, WRONG } from './name-cases.ts';

// One app holds every case, each on a line of its own, so that the compiler runs once.
const NAMES = [...CORRECT, ...WRONG];

/** A statement, and what is said of it. `:` stands for its own line. */
const CALLS: [code: string, ...findings: string[]][] = [
  ["c.render('empty')"],
  ["c.render('empty', {}, { status: 404, layout: false })"],
  ["c.render('empty', { heading: 1 }, { layout: 'admin' })"],
  ["c.render('empty', { heading: 1 }, { layout: 'layouts/admin' })"],
  ["c.render('empty', { heading: 1 }, some<{ layout?: 'admin' | false }>())"],
  ["c.render(some<'empty' | 'parts/title'>(), { title: 1 })"],
  ["c.render('parts/title')", 'views/parts/title.mustache:1: no value for {{title}}'],
  ["c.render(some<'empty' | 'parts/title'>(), {})", 'views/parts/title.mustache:1: no value for {{title}}'],
  [
    "c.render('with-partial', { posts: [{ id: 1 }] })",
    'views/parts/title.mustache:1: no value for {{title}}',
  ],
  ["c.render('parts/tree', { children: [] })", 'views/parts/tree.mustache:1: no value for {{name}}'],
  ["c.render('empty', {}, { layout: 'admin' })", 'views/layouts/admin.mustache:3: no value for {{heading}}'],
  ["c.render('empty', { user: { id: 1 } })", 'views/layouts/main.mustache:2: no value for {{user.email}}'],
  ["c.render('empty', { user: { id: 1 } }, { layout: false })"],
  [
    "c.render('pair', { a: some<Post>().kids })",
    expect.stringContaining("'kids' does not exist"),
    'views/pair.mustache:1: no value for {{b}}',
  ],
  ["c.render('emtpy')", ': there is no view emtpy'],
  ["c.render('empty', {}, { layout: 'amdin' })", ': there is no layout amdin'],
  ['c.render(some<string>(), {})', ': the name of a view must be known to the compiler'],
  [
    "c.render('empty', {}, { layout: some<string>() })",
    ': the name of a layout must be known to the compiler',
  ],
  [
    "<T extends Post>(posts: T[]) => c.render('with-partial', { posts })",
    ': data whose type has a type parameter cannot be checked against a view',
  ],
  [
    "<T extends Post>(rows: T[]) => { const posts: Post[] = rows; return c.render('with-partial', { posts }); }",
  ],
  ["c.db.insertInto('posts').values({ title: 'a' }).returning('id')"],
  ["c.db.selectFrom('psots')", ': the migrations create no table psots'],
  ["c.db.insertInto('tgas')", ': the migrations create no table tgas'],
  ["c.db.selectFrom('posts').select('titel')", ': there is no column titel in posts'],
  ["c.db.selectFrom('posts').select(['id', 'posts.titel as t'])", ': there is no column titel in posts'],
  ["c.db.selectFrom('posts').where('titel', '=', 'a')", ': there is no column titel in posts'],
  ["c.db.selectFrom('posts').orderBy('titel', 'desc')", ': there is no column titel in posts'],
  ["c.db.selectFrom('posts').innerJoin('tags', 'tags.idd', 'posts.id')", ': there is no column idd in tags'],
  ["c.db.selectFrom('posts').where('id', '=', 'a')", ': the column id cannot be compared with "a"'],
  ["c.db.insertInto('posts').values({ body: 'a' })", ': this insert into posts leaves out title'],
  ["c.db.insertInto('posts').values({ title: 'a', bdy: 'a' })", ': there is no column bdy in posts'],
  ["c.db.insertInto('posts').values({ title: 1 })", ': the column title takes string, not number'],
  ["c.db.updateTable('posts').set({ titel: 'a' })", ': there is no column titel in posts'],
  ["c.db.updateTable('posts').set({ title: null })", ': this column takes string, not null'],
  ["c.db.insertInto('posts').values(some<{ title: string; body?: string }[]>()).execute()"],
  ["c.db.insertInto('posts').values((eb) => ({ title: eb.val('a') })).execute()"],
  [
    "c.db.updateTable('posts').set({ ...some<{ body?: string }>(), title: (eb) => eb.ref('title') }).execute()",
  ],
  ["c.db.updateTable('posts').set(some<Record<string, string>>()).set('title', 'a').execute()"],
  [
    "c.db.insertInto('posts').values(some<{ title: string; bdy?: string }>()).execute()",
    ': there is no column bdy in posts',
  ],
  [
    "c.db.insertInto('posts').values(some<{ title: string; bdy: 1 }[]>()).execute()",
    ': there is no column bdy in posts',
  ],
  [
    "c.db.updateTable('posts').set({ ...some<{ bdy?: 1 }>(), title: 'a' }).execute()",
    ': there is no column bdy in posts',
  ],
  ["c.db.insertInto('posts').values({ title: 'a', bdy: 1 }).execute()", ': there is no column bdy in posts'],
  ["c.db.insertInto('posts').values({ body: 'a' }).execute()", ': this insert into posts leaves out title'],
  ['some<string>() satisfies number', ": Type 'string' does not satisfy the expected type 'number'."],
];

const unit = fc.constantFrom(
  '"',
  "'",
  '`',
  '\\',
  '$',
  '*/',
  '/*',
  '//',
  '\u2028',
  '\u2029',
  '\u0085',
  '\v',
  ';',
  ']',
  '|',
  ',',
  '😀',
  'é',
  ' ',
  '\\u',
);
const HOSTILE = [...new Set(fc.sample(fc.string({ unit }), { seed: 5, numRuns: 150 }))].map(
  (text) => `n${text}n`,
);

const lines = [
  ...NAMES.map(([, , data], at) => `c.render('names/${at}', ${data}, { layout: false });`),
  ...CALLS.map(([code]) => `(${code});`),
  `c.render('odd/"\\'\`$}*/x', ${JSON.stringify(Object.fromEntries(HOSTILE.map((name) => [name, 1]))).replace(/[\u2028\u2029]/g, (each) => `\\u${each.charCodeAt(0).toString(16)}`)});`,
  `c.render('odd/"\\'\`$}*/x', {});`,
];

let root: string;
let findings: Finding[];

beforeAll(async () => {
  root = realpathSync(mkdtempSync(join(tmpdir(), 'simple-check-')));
  const views = {
    ...PARTIALS,
    ...Object.fromEntries(NAMES.map(([, view], at) => [`names/${at}`, `<p>\n${view}\n</p>`])),
    empty: '',
    pair: '{{#a}}{{.}}{{/a}}{{a.x}}{{b}}',
    'with-partial': '{{#posts}}\n  {{>parts/title}}\n{{/posts}}',
    'layouts/main': '{{flash}}\n{{user.email}}\n{{{content}}}',
    'layouts/admin': '{{{content}}}\n\n{{heading}}',
    'odd/"\'`$}*/x': HOSTILE.map((name) => `${name}{{#${name}}}{{${name}}}{{/${name}}}`).join('\n'),
  };
  writeApp(root, {
    ...Object.fromEntries(Object.entries(views).map(([name, text]) => [`views/${name}.mustache`, text])),
    'src/cases.ts': lines.join('\n') + DECLARATIONS,
  });
  // This app is not strict, so these are its errors. strict.test.ts has the rest.
  findings = (await examine(root)).findings.filter(({ level }) => level === undefined);
}, 240_000);

afterAll(() => rmSync(root, { recursive: true, force: true }));

function causedBy(index: number) {
  const at = `src/cases.ts:${index + 1}`;
  return findings
    .filter((finding) => brief(finding).startsWith(`${at}:`) || finding.notes.includes(`rendered at ${at}`))
    .map((finding) => brief(finding).replace(at, ''));
}

describe('names in views', () => {
  for (const [at, [what, , , ...misses]] of NAMES.entries()) {
    test(`${misses.length > 0 ? 'finds' : 'accepts'} ${what}`, () => {
      expect(causedBy(at).sort()).toEqual(
        misses.map((tag) => `views/names/${at}.mustache:2: no value for ${tag}`).sort(),
      );
    });
  }
});

describe('calls', () => {
  for (const [at, [code, ...expected]] of CALLS.entries()) {
    test(code, () => expect(causedBy(NAMES.length + at)).toEqual(expected));
  }
});

test("no view's name or text breaks out of the generated types", () => {
  expect(causedBy(lines.length - 2)).toEqual([]);
  expect(causedBy(lines.length - 1)).toEqual(
    HOSTILE.map((name, at) => `views/odd/"'\`$}*/x.mustache:${at + 1}: no value for {{#${name}}}`),
  );
});

test('nothing else is reported', () => {
  const expected = new Set(lines.flatMap((_, at) => causedBy(at)));
  expect(
    findings.map(brief).filter((each) => !expected.has(each.replace(/^src\/cases\.ts:\d+/, ''))),
  ).toEqual([]);
});

test('a near miss gets a suggestion', () => {
  const notes = findings.flatMap((finding) => finding.notes);
  expect(notes).toEqual(
    expect.arrayContaining(['empty', 'admin', 'posts', 'title'].map((name) => `Did you mean ${name}?`)),
  );
});
