import { field, type Router, router } from 'simple';
import { notesPage } from './notes.ts';
import { orders } from './orders.ts';

const GREETING = { message: 'Hello, world!' };
const count = field.integer();

/** What the table needs beside the notes' own routes, and then `many` more that share a prefix. */
export function benchRoutes(many: number): Router {
  const routes = router()
    .get('/bench/json', (c) => c.json(GREETING))
    .get('/bench/rows/:count', (c) =>
      notesPage(c, c.param('count', count), { author: c.session.get('author') }),
    )
    .use(orders);
  for (let index = 0; index < many; index++) {
    const name = `things-${String(index).padStart(3, '0')}`;
    routes.get(`/api/${name}/:id`, (c) => c.json({ name, id: c.param('id') }));
  }
  return routes;
}
