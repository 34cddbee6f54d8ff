import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { examine } from '../../../cli/check/check.ts';
import { compilerFindings } from '../../../cli/check/compiler.ts';
import { writeTypes } from '../../../cli/check/write-types.ts';
import { folderWith } from '../../views/folder.ts';
import { appSource, brief, writeApp } from './app.ts';

const POST = '{ post: some<Post>() }';
const ERRORS = '{ errors: some<FormErrors<{ title: string; body?: string }>>() }';
const FIELDS = '{ form: some<FormView<{ title: string; body?: string }>>() }';
const NESTED = '{ form: some<FormView<{ items: { qty: number; note: string }[] }>>() }';
const wrong = (filter, tag) => `the filter ${filter} cannot take the value in {{${tag}}}`;

/** A view, the arguments after its name, and what is said of it. */
const VIEWS = [
  [
    '{{post.at | date}} {{post.due | ago}} {{post.price | money | url}} {{post | json}} {{{post.title|markdown}}}',
    POST,
  ],
  [
    '{{post.title | initial}} {{post.title | parsed | date}} {{any | date}} {{any}}',
    '{ post: some<Post>(), any: some<unknown>() }',
  ],
  ['{{post.at | money}}', POST, wrong('money', 'post.at | money')],
  ['{{post.id | date}}', POST, wrong('date', 'post.id | date')],
  ['{{post.id | initial}}', POST, wrong('initial', 'post.id | initial')],
  ['{{post.title | parsed | money}}', POST, wrong('money', 'post.title | parsed | money')],
  ['{{post.title | parsed}}', POST, '{{post.title | parsed}} is a Date'],
  ['{{post.price | mony}}', POST, 'there is no filter mony'],
  ['{{post.prise | money}}', POST, 'no value for {{post.prise | money}}'],
  ['{{post.at}}', POST, '{{post.at}} is a Date'],
  ['{{#post.due}}{{.}}{{/post.due}}', POST, '{{.}} is a Date'],
  ['{{{post}}}', POST, '{{post}} is an object, which has no text'],
  ['{{posts}}', '{ posts: some<Post[]>() }', '{{posts}} is an object, which has no text'],
  ['{{later}}', '{ later: some<Promise<string>>() }', '{{later}} is an object, which has no text'],
  [
    '{{url}} {{tags}} {{error}} {{own}} {{mixed}} {{none}} {{id}} {{post.at.toISOString}} {{@locale}}',
    "{ url: new URL('a:'), tags: ['a'], error: new Error(), own: { toString: () => '' }, mixed: some<string | Post>(), none: null, id: some<string & { brand: 1 }>(), post: some<Post>() }",
  ],

  [
    '{{<card}}{{$title}}{{post.title}}{{/title}}{{$body}}{{inner}}{{/body}}{{/card}}',
    '{ post: some<Post>(), box: { inner: 1 } }',
  ],
  ['{{<card}}{{$title}}{{titel}}{{/title}}{{/card}}', '{ box: true }', 'no value for {{titel}}'],
  ['{{<card}}{{$title}}{{/title}}{{$bdy}}{{/bdy}}{{/card}}', '{ box: true }', 'card has no block bdy'],
  [
    '{{<card}}{{$title}}{{/title}}lost{{/card}}',
    '{ box: true }',
    'this is never shown, because it is in {{<card}} but in no block',
  ],
  ['{{<crad}}{{/crad}}', '{}', 'there is no partial crad'],
  ['{{$head}}{{email}}{{/head}}{{$side}}{{/side}}', "{ user: { email: '' } }, { layout: 'admin' }"],
  ['{{$head}}{{nope}}{{/head}}', '{ user: {} }', 'no value for {{nope}}'],
  ['{{$side}}{{/side}}', '{}', 'the layout has no block side'],
  ['{{$side}}{{/side}}', '{}, { layout: false }'],
  [
    '{{#a}}{{$head}}{{/head}}{{/a}}',
    '{ a: 1 }',
    'the block head cannot fill the layout from inside a section',
  ],
  ['{{<layouts/admin}}{{$main}}{{/main}}{{/layouts/admin}}', '{}'],
  ['{{$price}}', '{ $price: 1 }'],

  ['{{#t}}cart.items{{/t}} {{#t}}status.{{state}}{{/t}}', "{ count: 1, name: '', state: '' }"],
  ['{{#t}}anything{{/t}}', '{ t: () => (key: string) => key }'],
  ['{{#t}}cart.itmes{{/t}}', '{}', 'there is no message cart.itmes'],
  ['{{#t}}english{{/t}}', '{}', 'there is no message english in locales/de.json, locales/de-AT.json'],
  ['{{#t}}cart.items{{/t}}', '{ count: 1 }', 'the message cart.items has no value for {name}'],
  [
    '{{#t}}cart.items{{/t}}',
    "{ count: new Date(), name: '' }",
    'the message cart.items cannot take this type of value for {count}',
  ],
  ['{{#t}}stats.{{state}}{{/t}}', "{ state: '' }", 'there is no message stats.…'],

  ['<form><input name="title"><textarea name=body></textarea></form>', ERRORS],
  ['<form><input name="title"></form>', ERRORS, 'this form does not show the field body'],
  ['<form><input name="q"></form>', ERRORS],
  ['<form><input name="title"><input name="{{errors._form}}"></form>', ERRORS],
  [
    '<form>{{#form.title}}{{>field}}{{/form.title}}{{#form}}{{#body}}{{>field}}{{/body}}{{/form}}</form>',
    FIELDS,
  ],
  ['<form>{{#form.title}}{{>field}}{{/form.title}}</form>', FIELDS, 'this form does not show the field body'],
  ['{{#form.title}}{{>field}}{{/form.title}}', FIELDS],
  [
    '<meta name="body" content="{{form.title.value}}"><form data-name="body"><!-- <input name="body"> --></form>',
    FIELDS,
    'this form does not show the field body',
  ],
  ['<form>{{form._errors.length}}</form>', NESTED, 'this form does not show the field items'],
  ['<form>{{#form.items}}{{qty.name}}{{#note}}{{>field}}{{/note}}{{/form.items}}</form>', NESTED],
  [
    '<form>{{#form.items}}{{qty.name}}{{/form.items}}</form>',
    NESTED,
    'this form does not show the field items.note',
  ],
];

const CALLS = [
  ["c.t('cart.items', { count: 1, name: null })"],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: it is source code
  ["c.t(`status.${some<'paid' | 'open'>()}`)"],
  ["c.t('nope')", 'there is no message nope'],
  ["c.t('english')", 'there is no message english in locales/de.json, locales/de-AT.json'],
  ["c.t('cart.items', { count: 1 })", 'the message cart.items has no value for {name}'],
  [
    "c.t('cart.items', { count: null, name: '' })",
    'the message cart.items cannot take this type of value for {count}',
  ],
  ['c.t(some<string>())', 'the key of a message must be known to the compiler'],
  ["app.render('field', { name: '' }, { locale: 'de' }).length"],
  ["app.render('feild')", 'there is no view feild'],
];

const HEAD = `import type { App, Context, FormErrors, FormView } from 'simple';
declare module 'simple' { interface Locals { user?: object } }
interface Post { id: number; title: string; price: string; at: Date; due: Date | null }
declare const c: Context, app: App;
declare function some<T>(): T;
`;
const FIRST_LINE = HEAD.split('\n').length;
const OPTIONS = `views: 'views', migrations: 'migrations',
  filters: { initial: (text: string) => text.charAt(0), parsed: (text: string) => new Date(text) }`;

const root = realpathSync(mkdtempSync(join(tmpdir(), 'simple-strict-')));
let found = [];

beforeAll(async () => {
  const status = { paid: 'a', open: 'b' };
  writeApp(root, {
    'package.json': '{ "type": "module", "simple": { "strict": true } }',
    'src/app.ts': appSource("app.get('/', (c) => c.render('own', { name: '' }));", OPTIONS),
    'src/cases.ts':
      HEAD +
      [...CALLS.map(([code]) => code), ...VIEWS.map(([, data], at) => `c.render('${at}', ${data})`)].join(
        ';\n',
      ),
    'locales/en.json': JSON.stringify({
      cart: { items: '{count, plural, other {#}}' },
      english: 'a',
      status,
    }),
    'locales/de.json': JSON.stringify({ 'cart.items': '{name} {count, number}', status }),
    'locales/de-AT.json': '{}',
    'views/own.mustache': '{{name | initial}}',
    'views/field.mustache': '<input name="{{name}}">',
    'views/card.mustache': '{{$title}}{{heading}}{{/title}}{{#box}}{{$body}}{{/body}}{{/box}}',
    'views/layouts/main.mustache': '{{#user}}{{$head}}{{/head}}{{/user}}{{$main}}{{{content}}}{{/main}}',
    'views/layouts/admin.mustache':
      '{{<layouts/main}}{{$main}}{{$side}}{{menu}}{{/side}}{{{content}}}{{/main}}{{/layouts/main}}',
    ...Object.fromEntries(VIEWS.map(([source], at) => [`views/${at}.mustache`, `\n${source}`])),
  });
  found = (await examine(root)).findings.filter(({ level }) => level !== 'warning').map(brief);
}, 120_000);
afterAll(() => rmSync(root, { recursive: true }));

const saidOf = (place) =>
  found.filter((each) => each.startsWith(place)).map((each) => each.slice(place.length));

test.for(VIEWS.map(([source, , ...said], at) => [source, said, at]))('%s', ([, said, at]) => {
  expect(saidOf(`views/${at}.mustache:2: `)).toEqual(said);
});

test.for(CALLS.map(([code, ...said], at) => [code, said, at]))('%s', ([, said, at]) => {
  expect(saidOf(`src/cases.ts:${FIRST_LINE + at}: `)).toEqual(said);
});

test('nothing else is reported', () => {
  const isCall = (each) => Number(/^src\/cases\.ts:(\d+)/.exec(each)?.[1]) < FIRST_LINE + CALLS.length;
  expect(found.filter((each) => !/^views\/\d+\.mustache:2: /.test(each) && !isCall(each))).toEqual([]);
});

test('an app that is not strict gets warnings, and types that refuse nothing new', {
  timeout: 120_000,
}, async () => {
  const root = writeApp(folderWith(), {
    'src/app.ts': appSource("app.get('/', (c) => c.render('page', { at: new Date(), 'a|b': 1 }));"),
    'views/page.mustache': '{{at}}\n{{a|b}}\n<a hx-get="/nope">',
    'locales/en.json': '{ "a": "{{name}}" }',
  });
  const { findings } = await examine(root);
  expect(findings.map((finding) => `${finding.level} ${brief(finding)}`)).toEqual([
    'strict locales/en.json:1: the message a is not ICU syntax (MALFORMED_ARGUMENT)',
    'strict views/page.mustache:1: {{at}} is a Date',
    'strict views/page.mustache:2: there is no filter b',
    'strict views/page.mustache:3: nothing answers GET /nope',
  ]);
  expect(await compilerFindings(root)).toEqual([]);
  const left = readFileSync(join(root, '.simple/types.d.ts'), 'utf8');
  await writeTypes(root);
  expect(readFileSync(join(root, '.simple/types.d.ts'), 'utf8')).toBe(left);
});

test("a return type that hides the types of the app's filters is only a warning", {
  timeout: 120_000,
}, async () => {
  const source = appSource("app.get('/', (c) => c.render('page', { a: 1 }));", OPTIONS);
  const root = writeApp(folderWith(), {
    'package.json': '{ "type": "module", "simple": { "strict": true } }',
    'src/app.ts': source.replace('Config)', "Config): Promise<import('simple').App>"),
    'views/page.mustache': '{{a | initial}}',
  });
  expect((await examine(root)).findings).toMatchObject([
    { level: 'warning', message: 'the filter initial is not checked' },
  ]);
  expect(await compilerFindings(root)).toEqual([]);
});

test.for([
  [
    'error',
    [
      'views/error.mustache:2: no value for {{mesage}}',
      'views/layouts/main.mustache:1: no value for {{menu}}',
    ],
  ],
  ['eror', ['src/app.ts:3: there is no view eror']],
])('the view of errorPages is checked: %s', { timeout: 120_000 }, async ([view, said]) => {
  const root = writeApp(folderWith(), {
    'src/app.ts': appSource('', `views: 'views', errorPages: { view: '${view}' }`),
    'views/error.mustache': '{{status}} {{title}} {{message}}\n{{mesage}}',
    'views/layouts/main.mustache': '{{pageTitle}}{{#@markCurrent}}{{menu}}{{/@markCurrent}}{{{content}}}',
  });
  const { findings } = await examine(root);
  expect(findings.map(brief)).toEqual(said);
  expect(findings.every(({ level }) => level === 'strict')).toBe(true);
  expect(JSON.stringify(findings)).not.toContain('.simple');
});

test('both views of a mail are checked against its data', { timeout: 120_000 }, async () => {
  const calls = [
    "send({ to, subject, view: 'mail/both', data: { name: '', link: '' } })",
    "send({ to, subject, view: 'mail/plain' })",
    "send({ to, subject, text: 'Hello' })",
    "send({ to, subject, view: 'mail/both', data: { name: '' } })",
    "sendLater({ to, subject, view: 'mail/both', data: { link: '' } })",
    "send({ to, subject, view: 'mail/plian' })",
  ];
  const root = writeApp(folderWith(), {
    'src/mails.ts': `declare const app: import('simple').App, to: string, subject: string;${calls.map((call) => `\napp.mail.${call};`).join('')}`,
    'views/layouts/main.mustache': '{{pageTitle}}{{{content}}}',
    'views/mail/both.mustache': '{{name}}',
    'views/mail/both.text.mustache': '{{link}}',
    'views/mail/plain.text.mustache': 'Hello',
  });
  expect((await examine(root)).findings.map((finding) => [brief(finding), ...finding.notes])).toEqual([
    ['src/mails.ts:7: there is no view mail/plian', 'Did you mean mail/plain?'],
    ['views/mail/both.mustache:1: no value for {{name}}', 'rendered at src/mails.ts:6'],
    ['views/mail/both.text.mustache:1: no value for {{link}}', 'rendered at src/mails.ts:5'],
  ]);
});
