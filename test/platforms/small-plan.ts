import pg from 'pg';
import { afterAll, beforeAll } from 'vitest';
import { startPostgres } from '../support/postgres.ts';

export async function query(url, sql) {
  const client = new pg.Client(url);
  await client.connect();
  return client
    .query(sql)
    .then(({ rows }) => rows)
    .finally(() => client.end());
}

/** Gives a function that makes a database as a small plan has it: its owner is no superuser, and has 20 connections. */
export function useSmallPlan() {
  let cluster: Awaited<ReturnType<typeof startPostgres>>;
  let made = 0;
  beforeAll(async () => {
    cluster = await startPostgres();
  });
  afterAll(() => cluster.stop());
  return async () => {
    const name = `plan_${++made}`;
    await query(cluster.url, `create role ${name} login connection limit 20`);
    await query(cluster.url, `create database ${name} owner ${name}`);
    const count = `select count(*)::int from pg_stat_activity where usename = '${name}'`;
    return {
      url: `postgres://${name}@${new URL(cluster.url).host}/${name}`,
      connections: async () => (await query(cluster.url, count))[0].count,
    };
  };
}
