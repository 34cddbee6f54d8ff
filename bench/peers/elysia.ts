// Runs on Bun, with Bun's own SQLite and PostgreSQL clients.
import { Database } from 'bun:sqlite';
import { SQL } from 'bun';
import { Elysia } from 'elysia';
import { pino } from 'pino';
import { LOOKUP_IDS, TOKEN } from '../app/workload.ts';
import { logStream } from './log.ts';
import { postgresOrders, sqliteOrders } from './orders-data.ts';
import { renderOrders } from './orders-view.ts';
import { SECURITY_HEADERS } from './security.ts';
import { databaseFile, databaseUrl, host, onSqlite, port, SESSION_SECONDS, sessionKey } from './settings.ts';

const log = pino(logStream);
const orders = onSqlite
  ? sqliteOrders(new Database(databaseFile))
  : postgresOrders(new SQL(databaseUrl, { max: 10 }));

new Elysia({ cookie: { secrets: sessionKey, sign: ['session'] } })
  .headers(SECURITY_HEADERS)
  .derive(({ set }) => {
    const id = crypto.randomUUID();
    set.headers['x-request-id'] = id;
    return { id, started: performance.now() };
  })
  .onAfterResponse(({ id, started, request, path, set }) => {
    log.info(
      { id, method: request.method, path, status: set.status, ms: performance.now() - started },
      'request',
    );
  })
  .get('/', () => 'OK')
  .get('/bench/sign-in', ({ cookie: { session } }) => {
    session.set({ value: TOKEN, path: '/', httpOnly: true, sameSite: 'lax', maxAge: SESSION_SECONDS });
    return 'OK';
  })
  .get('/bench/orders', async ({ cookie: { session }, set, status }) => {
    const user = await orders.user(String(session.value ?? ''));
    if (!user) return status(401, 'Sign in.');
    set.headers['content-type'] = 'text/html; charset=utf-8';
    set.headers['cache-control'] = 'private';
    return renderOrders(user, await orders.latest(user.id));
  })
  .get('/bench/lookups', () => orders.byIds(LOOKUP_IDS))
  .listen({ port, hostname: host });
