// This app stands for those that people wrote against the first release. Add to it, but never change it to suit a later one.
import {
  basicAuth,
  type Config,
  constraintViolation,
  type ErrorHandler,
  field,
  fileCache,
  type Handler,
  type Hook,
  HttpError,
  halt,
  json,
  literal,
  memoryCache,
  prepare,
  type Row,
  rateLimit,
  router,
  type SessionOptions,
  sql,
  when,
  z,
} from 'simple';

declare module 'simple' {
  interface Locals {
    t?: string;
  }
}

export function session(config: Config): SessionOptions {
  const kind = config.env('SESSION_KIND', z.enum(['signed', 'encrypted', 'stored']).default('signed'));
  return kind === 'stored' ? { store: fileCache('data/sessions') } : { encrypt: kind === 'encrypted' };
}

const OPENED = new Date('2030-03-01T10:30:00.123Z');
const reports = fileCache<{ text: string; at: Date }>('data/reports', { ttlSeconds: 3600 });
const squares = memoryCache<number>({ maxEntries: 10 });

const ticketsWith = prepare((db, { status }: { status: string }) =>
  db.selectFrom('tickets').selectAll().where('status', '=', status).orderBy('id'),
);

const setLocal: Hook = async (c, next) => {
  c.locals.t = 'my t';
  const reply = await next();
  c.setHeader('x-status', String(reply.status));
  return reply;
};

const square: Handler<'n'> = async (c) => {
  const n = c.param('n', field.integer());
  if (n < 0) halt(c.text('Negative', 400));
  return c.json(await squares.fetch(String(n), () => n * n));
};

const explain: ErrorHandler = (error, c) =>
  c.json({ caught: error.message }, error instanceof HttpError ? error.status : 500);

const orderForm = z.object({
  size: field.oneOf(['s', 'm']),
  tags: field.list(),
  price: field.decimal(),
  gift: field.boolean(),
  due: field.datetime().optional(),
});

const guarded = router()
  .around(basicAuth({ realm: 'Staff', user: 'ada', password: 'secret' }))
  .get('/report', (c) => c.xml('<report/>'));

const routes = router()
  .around(setLocal)
  .use((_req, res, next) => {
    res.setHeader('x-middleware', 'ran');
    next();
  })
  .get('/names', (c) =>
    c.render(
      'own/names',
      {
        money: '12 coins',
        $x: 'my x',
        date: 'today',
        number: 1234.5,
        locale: 'mine',
        url: 'a b',
        when: OPENED,
      },
      { layout: false },
    ),
  )
  .get('/guestbook', (c) =>
    c.render('notes/index', {
      notes: [],
      values: { author: 'Guest', body: '' },
      errors: { author: [], body: [] },
    }),
  )
  .post('/tickets', async (c) => {
    const status: string = await c.field('status');
    const values = { status, meta: json({ tags: ['é', 1] }), scan: Buffer.from([0, 255]), opened_at: OPENED };
    await c.db.transaction().execute((trx) => trx.insertInto('tickets').values(values).execute());
    return c.empty(201);
  })
  .get('/tickets', async (c) => {
    const tickets: Row<'tickets'>[] = await ticketsWith(c.db, { status: c.query('status') });
    return c.json(tickets.filter(({ status }) => status !== 'archived'));
  })
  .get('/orphan', async (c) => {
    const inserting = c.db.insertInto('reviews').values({ product_id: 999 }).execute();
    return c.json(await inserting.catch((error) => constraintViolation(error)?.kind));
  })
  .get('/history', async (c) =>
    c.json((await sql`select * from simple_migrations order by 1`.execute(c.db)).rows),
  )
  .post('/reports/:name', async (c) => {
    await reports.set(c.param('name'), { text: await c.field('text'), at: OPENED });
    return c.empty(201);
  })
  .get('/reports/:name', async (c) => {
    const report = await reports.get(c.param('name'));
    return c.text(`${report?.text} ${report?.at.getTime()}`);
  })
  .get('/session', (c) => c.json({ author: c.session.get('author'), user: c.locals.currentUser?.email }))
  .get('/order', (c) => c.json(c.query('tags', field.list(field.integer()))))
  .post('/order', async (c) => c.json(await c.form(orderForm)))
  .get('/square/:n', rateLimit({ limit: 1000 }), square)
  .get('/files{/*path}', (c) => c.json(c.params()))
  .get(literal('/a:b'), (c) => c.html('<p>Literal</p>'))
  .get('/either', (c) => c.accepts({ html: () => c.html('HTML'), json: () => c.json('JSON') }))
  .get('/events', (c) => c.events([{ event: 'tick', data: { n: 1 } }, 'done']))
  .get('/stream', (c) => c.stream(['a', 'b']))
  .get('/away', (c) => c.setCookie('seen', 'yes').redirectLocal(c.query('to'), '/'))
  .get('/teapot', () => {
    throw new HttpError(418, 'No coffee');
  })
  .mount('/staff', guarded)
  .onError(explain);

export const own = router()
  .mount('/own', routes)
  .get(
    when((req) => (req.path === '/by-predicate' ? { found: 'yes' } : undefined)),
    (c) => c.text(c.param('found')),
  );
