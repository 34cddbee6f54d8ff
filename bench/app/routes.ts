import { type Context, field, type Router, router } from 'simple';

const GREETING = { message: 'Hello, world!' };
const count = field.integer();

function page(c: Context, notes: { author: string; body: string }[]) {
  const values = { author: c.session.get('author'), body: undefined };
  const errors = { author: undefined, body: undefined };
  return c.render('notes/index', { pageTitle: 'Notes', notes, values, errors });
}

/** What the table needs beside the starter's own routes, and then `many` more that share a prefix. */
export function benchRoutes(many: number): Router {
  const routes = router()
    .get('/bench/json', (c) => c.json(GREETING))
    .get('/bench/rows/:count', async (c) => {
      const latest = c.db.selectFrom('notes').select(['author', 'body']).orderBy('id', 'desc');
      return page(c, await latest.limit(c.param('count', count)).execute());
    });
  for (let index = 0; index < many; index++) {
    const name = `things-${String(index).padStart(3, '0')}`;
    routes.get(`/api/${name}/:id`, (c) => c.json({ name, id: c.param('id') }));
  }
  return routes;
}
