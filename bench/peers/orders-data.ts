import type { Sql } from 'postgres';
import type { Order, User } from './orders-view.ts';

type Answer<T> = T | Promise<T>;

/** The queries of the tuned peers. Each is prepared once. */
export interface Orders {
  user(token: string): Answer<User | undefined>;
  latest(userId: number): Answer<readonly Order[]>;
  byIds(ids: number[]): Answer<(Order | undefined)[]>;
}

interface StoredOrder extends Omit<Order, 'paid' | 'total' | 'created_at'> {
  paid: number;
  total: number;
  created_at: string;
}

/** What better-sqlite3 and bun:sqlite have in common. */
interface SqliteDatabase {
  prepare(sql: string): { get(value: unknown): unknown; all(value: unknown): unknown[] };
}

function toOrder(row: unknown): Order {
  const { id, item, paid, total, created_at } = row as StoredOrder;
  return { id, item, paid: paid === 1, total: total.toFixed(2), created_at: new Date(`${created_at}Z`) };
}

export function sqliteOrders(database: SqliteDatabase): Orders {
  const orders = 'select id, item, paid, total, created_at from orders';
  const user = database.prepare(
    'select users.id, name, email from sign_ins join users on users.id = user_id where token = ?',
  );
  const latest = database.prepare(`${orders} where user_id = ? order by id desc limit 25`);
  const byId = database.prepare(`${orders} where id = ?`);
  return {
    user: (token) => user.get(token) as User | undefined,
    latest: (userId) => latest.all(userId).map(toOrder),
    byIds: (ids) => ids.map((id) => toOrder(byId.get(id))),
  };
}

/** Takes postgres.js, or Bun's client, which has the same form. Both give a bigint as a string. */
export function postgresOrders(sql: Sql): Orders {
  const withNumber = (order: Order | undefined) => order && Object.assign(order, { id: Number(order.id) });
  return {
    async user(token) {
      const [user] = await sql<User[]>`
        select users.id, name, email from sign_ins join users on users.id = user_id where token = ${token}`;
      return user;
    },
    latest: (userId) => sql<Order[]>`
      select id, item, paid, total, created_at from orders where user_id = ${userId} order by id desc limit 25`,
    async byIds(ids) {
      const found = await Promise.all(
        ids.map((id) => sql<Order[]>`select id, item, paid, total, created_at from orders where id = ${id}`),
      );
      return found.map(([order]) => withNumber(order));
    },
  };
}
