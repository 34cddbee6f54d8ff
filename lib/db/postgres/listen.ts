import { setTimeout as sleep } from 'node:timers/promises';
import type { PooledConnection } from './connection.ts';
import type { ConnectionPool } from './pool.ts';

/** A smaller pool cannot spare a connection. */
const MIN_POOL_SIZE = 4;
const RETRY_MS = 1000;

/** Holds one of the pool's connections for `listen`, and takes another when it breaks. Gives the function that stops. */
export function listen(pool: ConnectionPool, channel: string, onNotify: () => void): () => void {
  let stopped = pool.size < MIN_POOL_SIZE;
  let connection: PooledConnection | undefined;
  void (async () => {
    while (!stopped) {
      try {
        connection = await pool.lease();
        // A pooler gives the server's connection to other clients, so notifications would not arrive.
        stopped ||= !pool.direct;
        if (!stopped) await connection.listen(channel, onNotify);
      } catch {
        // The queries of the app report an outage.
      } finally {
        connection?.destroy();
      }
      if (!stopped) await sleep(RETRY_MS, undefined, { ref: false });
    }
  })();
  return () => {
    stopped = true;
    connection?.destroy();
  };
}
