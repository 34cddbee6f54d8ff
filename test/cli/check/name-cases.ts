/** A view, the data that it is rendered with, and the tags that the data lacks. */
export type NameCase = [what: string, view: string, data: string, ...misses: string[]];

/** What the data of the cases is made from. */
export const DECLARATIONS = `
import type { Context, FormErrors, FormValues, Row } from 'simple';
declare module 'simple' { interface Locals { user?: { email: string } } }
declare const c: Context;
declare function some<Type>(): Type;
type Post = Row<'posts'>;
interface Tree { name: string; children: Tree[] }
interface Folder { name: string; files: { size: number; parent: Folder | null }[] }
type Shape = { isCircle: true; radius: number } | { isSquare: true; side: number };
declare class Person { private secret: string; get name(): string; initials(): string; best(): Post }
`;

export const PARTIALS = {
  'parts/title': '{{title}}',
  'parts/tree': '{{name}}{{#children}}{{>parts/tree}}{{/children}}',
  'parts/folder': '{{name}}{{#files}}{{>parts/file}}{{/files}}',
  'parts/file': '{{size}}{{#parent}}{{>parts/folder}}{{/parent}}',
};

export const CORRECT: NameCase[] = [
  ['plain, unescaped and spaced names', '{{a}} {{{a}}} {{&a}} {{ a }} {{! b }}', '{ a: 1 }'],
  ['other delimiters', '{{=<% %>=}}{{b}} <%a%>', '{ a: 1 }'],
  ['rows of a query', '{{#posts}}{{id}} {{title}} {{body}}{{/posts}}', '{ posts: some<Post[]>() }'],
  [
    'outer names in sections',
    '{{#a}}{{#b}}{{x}}{{y}}{{z}}{{/b}}{{/a}}',
    '{ x: 1, a: [{ y: 1, b: { z: 1 } }] }',
  ],
  ['the current item', '{{#a}}{{.}}{{/a}}{{#m}}{{#.}}{{n}}{{/.}}{{/m}}', "{ a: ['x'], m: [[{ n: 1 }]] }"],
  [
    'outer names that strings and arrays have as methods',
    '{{#text}}{{link.id}}{{search}}{{/text}}{{#m}}{{filter}}{{/m}}',
    "{ text: 't', link: { id: 1 }, search: '', m: [[1]], filter: '' }",
  ],
  ['inverted sections', '{{^posts}}{{empty}}{{/posts}}', "{ posts: some<Post[]>(), empty: '' }"],
  [
    'a flag around names',
    '{{#on}}{{a}}{{/on}}{{#text}}{{a}}{{text}}{{/text}}',
    "{ on: true, text: 't', a: 1 }",
  ],
  [
    'a flag in a list of lists',
    '{{#m}}{{#on}}{{#.}}{{n}}{{/.}}{{/on}}{{/m}}',
    '{ on: true, m: [[{ n: 1 }]] }',
  ],
  [
    'optional values',
    '{{a}} {{#post}}{{title}}{{/post}} {{post.title}}',
    'some<{ a?: string; post?: Post }>()',
  ],
  ['nullable values', '{{#post}}{{title}}{{/post}} {{post.title}}', '{ post: some<Post | null>() }'],
  ['a value or false', '{{#post}}{{title}}{{/post}} {{post.title}}', '{ post: some<Post | false>() }'],
  ['values that are only null', '{{#a}}{{x}}{{/a}} {{a.x.y}} {{#b}}{{x}}{{/b}}', '{ a: null, b: undefined }'],
  ['a flag that is only false', '{{#post}}{{title}}{{/post}} {{post.title}}', '{ post: false as const }'],
  ['an empty list', '{{#posts}}{{title}}{{/posts}} {{posts.0.title}}', '{ posts: [] }'],
  ['a list of a union', '{{#s}}{{#isCircle}}{{radius}}{{/isCircle}}{{side}}{{/s}}', '{ s: some<Shape[]>() }'],
  ['data that is a union', '{{#isCircle}}{{radius}}{{/isCircle}}{{side}}', 'some<Shape>()'],
  ['one or many', '{{#p}}{{title}}{{/p}}', '{ p: some<Post | readonly Post[]>() }'],
  [
    'an optional name over an outer one',
    '{{#a}}{{x.n}}{{/a}}',
    '{ x: { n: 1 }, a: some<{ x?: { m: 1 } }>() }',
  ],
  [
    'lengths and positions',
    '{{a.length}} {{a.0.n}} {{s.length}} {{r.404}}',
    "{ a: [{ n: 1 }], s: '', r: { 404: 1 } }",
  ],
  ['a tuple', '{{#t}}{{a}}{{b}}{{/t}}', '{ t: [{ a: 1 }, { b: 2 }] as const }'],
  ['a record', '{{r.any.title}} {{#r}}{{other}}{{/r}}', '{ r: some<Record<string, Post>>() }'],
  ['JSON and any', '{{post.extra.a.b}} {{#x}}{{y.z}}{{/x}}', "{ post: some<Post>(), x: JSON.parse('1') }"],
  ['data that is any', '{{a.b}}{{#c}}{{d}}{{/c}}', "JSON.parse('{}')"],
  ['getters and methods', '{{p.name}} {{p.initials}} {{p.best.title}}', '{ p: some<Person>() }'],
  ['a method in the data', '{{twice}}', '{ n: 1, twice() { return this.n * 2; } }'],
  ["a date's methods", '{{#post}}{{created_at.toISOString}}{{/post}}', '{ post: some<Post>() }'],
  ['a function around a section', '{{#bold}}{{a}}{{/bold}}', '{ a: 1, bold: () => (text: string) => text }'],
  [
    'forms',
    '{{values.a}}{{#errors.a}}{{.}}{{/errors.a}}',
    'some<{ values: FormValues<{ a: 1 }>; errors: FormErrors<{ a: 1 }> }>()',
  ],
  ['locals and flash', '{{#user}}{{email}}{{/user}} {{#flash}}{{.}}{{/flash}}', '{}'],
  ['a partial in a section', '{{#posts}}{{>parts/title}}{{/posts}}', '{ posts: some<Post[]>() }'],
  ['a recursive partial', '{{#tree}}{{>parts/tree}}{{/tree}}', '{ tree: some<Tree>() }'],
  ['partials that include each other', '{{>parts/folder}}', 'some<Folder>()'],
  ['names in assetUrl', '{{#assetUrl}}{{name}}.css{{/assetUrl}}', "{ name: 'app' }"],
  ['sections 25 deep', `${'{{#a}}'.repeat(25)}{{b}}${'{{/a}}'.repeat(25)}`, '{ a: { b: 1 } }'],
];

export const WRONG: NameCase[] = [
  ['a name', '{{titel}} {{{bdy}}} {{title}}', 'some<Post>()', '{{titel}}', '{{bdy}}'],
  ['a name in a section', '{{#posts}}{{titel}}{{/posts}}', '{ posts: some<Post[]>() }', '{{titel}}'],
  [
    'a section, and not what is in it',
    '{{#psots}}{{title}}{{/psots}}',
    '{ posts: some<Post[]>() }',
    '{{#psots}}',
  ],
  ['an inverted section', '{{^psots}}{{/psots}}', '{ posts: some<Post[]>() }', '{{^psots}}'],
  [
    "an item's name in an inverted section",
    '{{^posts}}{{title}}{{/posts}}',
    '{ posts: some<Post[]>() }',
    '{{title}}',
  ],
  [
    "an item's name after its section",
    '{{#posts}}{{/posts}}{{title}}',
    '{ posts: some<Post[]>() }',
    '{{title}}',
  ],
  ['a name under a flag', '{{#on}}{{b}}{{/on}}', '{ on: false, a: 1 }', '{{b}}'],
  [
    'either end of a dotted name',
    '{{psot.title}}{{post.titel}}',
    '{ post: some<Post>() }',
    '{{psot.title}}',
    '{{post.titel}}',
  ],
  [
    'a dotted name whose start is hidden',
    '{{#a}}{{x.n}}{{/a}}',
    '{ x: { n: 1 }, a: { x: { m: 1 } } }',
    '{{x.n}}',
  ],
  [
    'a name in a nullable value',
    '{{#p}}{{titel}}{{/p}}{{p.bdy}}',
    'some<{ p?: Post | null }>()',
    '{{titel}}',
    '{{p.bdy}}',
  ],
  ['a name in no member of a union', '{{#s}}{{width}}{{/s}}', '{ s: some<Shape[]>() }', '{{width}}'],
  ['a name in a record of rows', '{{r.any.titel}}', '{ r: some<Record<string, Post>>() }', '{{r.any.titel}}'],
  [
    'a list taken for its item',
    '{{posts.title}} {{posts.map}}',
    '{ posts: some<Post[]>() }',
    '{{posts.title}}',
    '{{posts.map}}',
  ],
  [
    'what every object has',
    '{{toString}} {{s.trim}} {{#s}}{{length}}{{/s}}',
    "{ s: 'a' }",
    '{{toString}}',
    '{{s.trim}}',
    '{{length}}',
  ],
  ['a private member', '{{p.secret}}', '{ p: some<Person>() }', '{{p.secret}}'],
  ['a missing await', '{{#posts}}{{title}}{{/posts}}', '{ posts: some<Promise<Post[]>>() }', '{{title}}'],
  ['a name beside a method', '{{m}}', '{ n: 1, twice() { return this.n * 2; } }', '{{m}}'],
  ['a field of a form', '{{values.b}}', '{ values: some<FormValues<{ a: 1 }>>() }', '{{values.b}}'],
  ['a local', '{{user.emial}} {{flsh}}', '{}', '{{user.emial}}', '{{flsh}}'],
  ['content outside a layout', '{{{content}}}', '{}', '{{content}}'],
  ['a name in assetUrl', '{{#assetUrl}}{{nme}}.css{{/assetUrl}}', "{ name: 'app' }", '{{nme}}'],
];
