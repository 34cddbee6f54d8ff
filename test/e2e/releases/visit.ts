import { expect } from 'vitest';

export const PASSWORD = 'a long enough password';

const PRODUCT = {
  name: ' <Lamp> & "shade" 💡',
  description: '\n  Two\nlines ',
  stock: '9007199254740991',
  weight: '0.125',
  price: '1234567890123.45',
  active: 'on',
  launch: '2030-02-28',
  sale_ends: '2030-03-01T10:30',
  contact: 'sales@example.com',
  site: 'https://example.com/?a=1&b=2',
};

/** A browser's worth of cookies. Its requests go to whichever server they are given. */
export function visitor() {
  const jar = new Map();
  return async ({ url }, path, { form = undefined, headers = {} } = {}) => {
    const response = await fetch(url + path, {
      method: form ? 'POST' : 'GET',
      body: form && new URLSearchParams(form),
      headers: { cookie: [...jar.values()].join('; '), ...headers },
      redirect: 'manual',
    });
    for (const cookie of response.headers.getSetCookie()) jar.set(cookie.split('=')[0], cookie.split(';')[0]);
    const shown = ['content-type', 'location', 'x-status', 'x-middleware'];
    return {
      status: response.status,
      headers: shown.map((name) => response.headers.get(name)),
      body: await response.text(),
    };
  };
}

export async function submit(send, server, path, form, status = 303) {
  const reply = await send(server, path, { form });
  expect(reply.status, `${path}: ${reply.body}`).toBe(status);
}

export async function storeData(server) {
  const send = visitor();
  await submit(send, server, '/products', PRODUCT);
  await submit(send, server, '/reviews', { product_id: '1', paid: '0.10' });
  await submit(send, server, '/own/tickets', { status: 'open' }, 201);
  await submit(send, server, '/own/reports/weekly', { text: 'Nothing happened' }, 201);
}

const JSON_ONLY = { headers: { accept: 'application/json' } };

/** Each is a path, the status that the first release gave, and the rest of the request. */
const STORED = [
  ['/products', 200, JSON_ONLY],
  ['/reviews/1', 200, JSON_ONLY],
  ['/own/tickets?status=open', 200],
  ['/own/history', 200],
  ['/own/reports/weekly', 200],
];

const COMPUTED = [
  ['/own/names', 200],
  ['/own/tickets?status=closed', 200],
  ['/own/orphan', 200],
  ['/own/order?tags=1,2&tags=3', 200],
  ['/own/order', 200, { form: { size: 'm', tags: 'a, b', price: '9.5', due: '2030-03-01T10:30' } }],
  ['/own/order', 200, { form: { size: 'xl', price: 'free' } }],
  ['/own/square/12', 200],
  ['/own/square/-1', 400],
  ['/own/files', 200],
  ['/own/files/a/b%20c', 200],
  ['/own/a:b', 200],
  ['/own/either', 200, JSON_ONLY],
  ['/own/events', 200],
  ['/own/stream', 200],
  ['/own/away?to=//example.com', 303],
  ['/own/teapot', 418],
  ['/own/staff/report', 401],
  ['/own/staff/report', 200, { headers: { authorization: `Basic ${btoa('ada:secret')}` } }],
  ['/by-predicate', 200],
  ['/password', 303],
];

async function repliesTo(requests, server) {
  const replies = [];
  for (const [path, status, options] of requests) {
    const reply = await visitor()(server, path, options);
    expect(reply.status, `${path}: ${reply.body}`).toBe(status);
    replies.push({ path, ...reply });
  }
  return replies;
}

/** The rows, the migration history and the cache entry, as the app shows them. */
export const storedData = (server) => repliesTo(STORED, server);

/** What the hand-written routes answer. */
export const ownReplies = (server) => repliesTo(COMPUTED, server);
