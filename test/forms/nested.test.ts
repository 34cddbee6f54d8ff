import { field, z } from 'simple';
import { describe, expect, test } from 'vitest';
import { loggedSite, site } from '../support/site.ts';

const row = z.object({ name: field.string(), qty: field.integer() });
const pairs = (text) => [...new URLSearchParams(text)];

function multipart(entries) {
  const form = new FormData();
  for (const [name, value] of entries) form.append(name, value);
  return form;
}

async function post(shape, body, options) {
  const schema = shape instanceof z.ZodType ? shape : z.object(shape);
  const app = await site((app) => app.post('/', async (c) => c.json(await c.form(schema))), options);
  const headers = { 'content-type': 'application/x-www-form-urlencoded', accept: 'application/json' };
  return (await app.post('/', typeof body === 'string' ? { body, headers } : body)).json();
}

const read = [
  ['x[]=a&x[]=b', field.list(), ['a', 'b']],
  ['x%5B%5D=a,b', field.list(), ['a,b']],
  ['x[7]=b&x[99999999999]=c&x[2]=a', field.list(), ['a', 'b', 'c']],
  ['x=a&x[]=b', field.many(), ['a', 'b']],
  ['x=a,b', field.many(), ['a,b']],
  ['y=1', field.many(), []],
  ['x=&x=fragile', field.many(field.string().nullable()), [null, 'fragile']],
  ['x=', field.many(field.string().nullable()).optional(), [null]],
  ['x[2]=on&x[0]=0&x[0]=on', field.many(field.boolean()), [true, false, true]],
  ['x=1', z.array(field.integer()), [1]],
  ['x[]=1', field.integer().array().readonly().default([]), [1]],
  ['x[]=1&x[]=a', z.tuple([field.integer(), field.string()]), [1, 'a']],
  ['x[]=a', z.union([z.string(), field.many()]), ['a']],
  ['x=a', z.union([z.string(), field.many()]), 'a'],
  ['x[]=a', z.lazy(() => field.many()).transform((all) => all.length), 1],
  ['x[0][]=1&x[0][]=2&x[1]=3', field.many(field.many(field.integer())), [[1, 2], [3]]],
  ['x[name]=a&x[qty]=1&x[admin]=1', row.optional(), { name: 'a', qty: 1 }],
  ['x[7]=1&x[en]=2', z.record(z.string(), field.integer()), { 7: 1, en: 2 }],
  ['x[0][name]=a&x[0][qty]=1', z.array(row), [{ name: 'a', qty: 1 }]],
  [
    'x[1766000000000][name]=b&x[1766000000000][qty]=2&x[9][name]=a&x[9][qty]=1',
    field.many(row),
    [
      { name: 'a', qty: 1 },
      { name: 'b', qty: 2 },
    ],
  ],
  [
    'x[][name]=a&x[][qty]=1&x[][name]=b&x[][qty]=2',
    field.many(row),
    [
      { name: 'a', qty: 1 },
      { name: 'b', qty: 2 },
    ],
  ],
  [
    'x[0][name]=&x[0][qty]=&x[1][name]=b&x[1][qty]=2',
    field.many(row.nullable()),
    [null, { name: 'b', qty: 2 }],
  ],
  ['x=Paris, TX', field.list(field.oneOf(['Paris, TX', 'Rome'])), ['Paris, TX']],
  ['x=Paris, TX', field.list(z.enum(['Paris, TX', 'Rome']).optional()), ['Paris, TX']],
  ['x=Oslo,Rome', field.list(field.oneOf(['Oslo', 'Rome'])), ['Oslo', 'Rome']],
  ['x=1.5,2.5&x=3', field.list(field.float()), [1.5, 2.5, 3]],
];

const refused = [
  ['x=1,5&x=2,25', field.list(field.float()), /comma is ambiguous/],
  ['x[]=1.234,5', field.list(field.float().min(0)), /comma is ambiguous/],
  ['x=1,500&x=2', field.list(field.integer()), /whole number/],
  ['x[99999999999]=a', field.many(), /too large/],
  ['x[first]=a', field.list(), /Number the rows/],
  ['x[][name]=a&x[][name]=b&x[][qty]=2', field.many(row), /Number the rows, as in .*x\[0\]\[qty\]/],
  ['x=a&x[name]=b', row, /not both/],
  ['x[a]=%00', z.object({ a: z.string() }), /NUL/],
];

describe.each(['query', 'field', 'form', 'multipart', 'json'])('in %s', (source) => {
  async function ask(sent, x) {
    const app = await site((app) =>
      app.post('/', async (c) => {
        if (source === 'query') return c.json({ x: c.query('x', x) });
        if (source === 'field') return c.json({ x: await c.field('x', x) });
        const form = await c.form(z.object({ x }));
        return form.ok ? c.json(form.data) : c.json(form.errors, 400);
      }),
    );
    if (source === 'query') return app.post(`/?${new URLSearchParams(sent)}`);
    if (source === 'multipart') return app.post('/', { form: multipart(pairs(sent)) });
    const all = (name) => new URLSearchParams(sent).getAll(name);
    const form = Object.fromEntries(
      pairs(sent).map(([name, value]) => [name, all(name).length > 1 ? all(name) : value]),
    );
    return app.post('/', source === 'json' ? { json: form } : { form });
  }

  test.each(read)('%s is read (%#)', async (sent, schema, x) => {
    expect((await ask(sent, schema)).json()).toEqual({ x });
  });

  test.each(refused)('%s is refused', async (sent, schema, message) => {
    expect(await ask(sent, schema)).toMatchObject({ status: 400, body: expect.stringMatching(message) });
  });
});

test('errors are under the full name too, and values come back in the shape of the schema', async () => {
  const shape = {
    user: z.object({ email: field.email() }),
    items: field.many(row),
    ids: field.list(field.integer()),
  };
  const values = {
    user: { email: 'x' },
    items: [
      { name: 'a', qty: '1' },
      { name: '', qty: '2' },
    ],
    ids: '1,z',
  };
  const [email, fill] = [['Enter an email address, such as name@example.com.'], ['Fill in this field.']];
  const errors = {
    user: email,
    'user.email': email,
    items: fill,
    'items.1.name': fill,
    ids: ['Enter a whole number, in digits only.'],
  };
  const body = 'user[email]=x&items[0][name]=a&items[0][qty]=1&items[5][name]=&items[5][qty]=2&ids=1,z';
  expect(await post(shape, body)).toEqual({ ok: false, errors, values });
  expect(await post(shape, { json: values })).toEqual({ ok: false, errors, values });
});

test('null in JSON clears a value, and an absent key leaves it, also in a partial or nested object', async () => {
  for (const bio of [
    field.text().nullable().optional(),
    field.text().optional().nullable(),
    field.text().nullish(),
  ]) {
    const user = z.object({ bio });
    for (const schema of [user, user.partial()]) {
      expect((await post(schema, { json: { bio: null } })).data).toEqual({ bio: null });
      expect((await post(schema, 'bio=')).data).toEqual({ bio: null });
      expect((await post(schema, { json: {} })).data).toEqual({});
    }
    expect((await post({ user }, { json: { user: { bio: null } } })).data).toEqual({ user: { bio: null } });
  }
});

test('a schema that reads bracketed names itself still gets them', async () => {
  expect((await post({ 'x[]': field.list(), x: field.list() }, 'x[]=a')).data).toEqual({
    'x[]': ['a'],
    x: [],
  });
  const renamed = z.preprocess((raw) => ({ x: raw['x[]'] }), z.object({ x: field.list() }));
  expect((await post(renamed, 'x[]=a,b')).data).toEqual({ x: ['a', 'b'] });
  expect((await post(z.record(z.string(), field.list()), 'x[]=a')).data).toEqual({ 'x[]': ['a'] });
});

test('no name reaches a prototype', async () => {
  const shape = { x: z.record(z.string(), z.record(z.string(), z.string())), y: z.looseObject({}) };
  const body = 'x[__proto__][a]=1&x[constructor][prototype]=1&y[__proto__]=1&__proto__[a]=1&constructor[a]=1';
  expect((await post(shape, body)).values.x.constructor).toEqual({ prototype: '1' });
  expect({}.a).toBeUndefined();
});

test('depth and gaps are within the limits', async () => {
  const tree = z.object({
    get next() {
      return tree.optional();
    },
  });
  const options = { limits: { jsonDepth: 5, fields: 10 } };
  expect((await post(tree, `next${'[next]'.repeat(9)}=`, options)).error).toMatch(/limit of 5 levels/);
  const grid = { x: field.many(field.many(field.boolean())) };
  expect((await post(grid, 'x[0][6]=1', options)).ok).toBe(true);
  expect((await post(grid, 'x[0][6]=1&x[1][6]=1', options)).errors['x.1']).toEqual([
    expect.stringMatching(/too large/),
  ]);
});

test('a file stays in its row, beside rows whose file input was left empty', async () => {
  const name = field.file().transform((file) => file.name);
  const shape = {
    column: field.many(name.nullable()),
    rows: field.many(z.object({ note: field.string().nullable(), scan: name.nullable() })),
    none: field.many(name),
  };
  const part = (field, file, text = '') =>
    `--b\r\nContent-Disposition: form-data; name="${field}"; filename="${file}"\r\nContent-Type: application/octet-stream\r\n\r\n${text}\r\n`;
  const parts = [
    part('column[]', ''),
    part('column[]', 'b.txt', 'b'),
    part('rows[0][scan]', ''),
    part('rows[1][scan]', 'c.txt'),
    part('none', ''),
  ];
  const headers = { 'content-type': 'multipart/form-data; boundary=b' };
  expect((await post(shape, { body: `${parts.join('')}--b--\r\n`, headers })).data).toEqual({
    column: [null, 'b.txt'],
    rows: [
      { note: null, scan: null },
      { note: null, scan: 'c.txt' },
    ],
    none: [],
  });
});

test('a body of a type that has no fields is not ignored in silence', async () => {
  const app = await loggedSite((app) => app.post('/', async (c) => c.json(await c.fields())));
  await app.post('/', { body: '{"a":1}', headers: { 'content-type': 'text/plain' } });
  expect(app.entries()).toContainEqual(
    expect.objectContaining({ contentType: 'text/plain', msg: expect.stringMatching(/not read as a form/) }),
  );
});
