// Fastify with compiled views, prepared SQL and a compiled JSON serializer.
import postgres from 'postgres';
import { LOOKUP_IDS, TOKEN } from '../app/workload.ts';
import { app, readSession, writeSession } from './fastify-base.ts';
import { postgresOrders, sqliteOrders } from './orders-data.ts';
import { renderOrders } from './orders-view.ts';
import { databaseUrl, host, onSqlite, port } from './settings.ts';

const orders = onSqlite
  ? sqliteOrders((await import('./notes.ts')).database)
  : postgresOrders(postgres(databaseUrl, { max: 10 }));

app.get('/', () => 'OK');

app.get('/bench/sign-in', (_request, reply) => {
  writeSession(reply, { token: TOKEN });
  return 'OK';
});

app.get('/bench/orders', async (request, reply) => {
  const user = await orders.user(readSession(request).token ?? '');
  if (!user) return reply.code(401).send('Sign in.');
  reply.type('text/html; charset=utf-8').header('cache-control', 'private');
  return renderOrders(user, await orders.latest(user.id));
});

const properties = {
  id: { type: 'integer' },
  item: { type: 'string' },
  paid: { type: 'boolean' },
  total: { type: 'string' },
  created_at: { type: 'string', format: 'date-time' },
};
const schema = { response: { 200: { type: 'array', items: { type: 'object', properties } } } };
app.get('/bench/lookups', { schema }, () => orders.byIds(LOOKUP_IDS));

await app.listen({ port, host });
