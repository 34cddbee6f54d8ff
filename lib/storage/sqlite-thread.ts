// SQLite waits for the disk on the thread that calls it. Under large uploads that can take a third of a second, so
// their writes go through a connection on another thread.
import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { SqliteAdapter, SqliteIntrospector, SqliteQueryCompiler } from 'kysely';
import { type Engine, type Lease, LOCK_TIMEOUT_MS, type Result, type Values } from '../db/engine.ts';
import { closedError, unavailable } from '../db/errors.ts';
import { explain, isBusy } from '../db/sqlite/errors.ts';
import { bindable } from '../db/sqlite/values.ts';
import { CHUNK_BYTES } from './source.ts';
import { driverPath } from './sqlite-driver.ts';
import { Turns } from './turns.ts';

/**
 * A single statement does not wait for the disk, and a transaction does. The log is one file, written in order, so
 * the transaction that commits a file also makes its chunks safe. No statement is ever freed, for the reason given
 * in lib/db/sqlite/native.ts. The page cache is small, since this connection never reads a chunk back.
 */
const PROGRAM = `
  const { parentPort, workerData } = process.getBuiltinModule('node:worker_threads');
  const { driver, file, timeoutMs } = workerData;
  const Sqlite = process.getBuiltinModule('node:module').createRequire(driver)(driver);
  const statements = new Map();
  const pause = new Int32Array(new SharedArrayBuffer(4));
  let database;
  function run(sql, values) {
    if (!database) {
      database = new Sqlite(file, { fileMustExist: true, timeout: 0 });
      database.exec('pragma foreign_keys = on; pragma journal_size_limit = 67108864; pragma cache_size = -1000');
    }
    if (sql === 'rollback' && !database.inTransaction) return [];
    if (!database.inTransaction) database.exec('pragma synchronous = ' + (/^begin/.test(sql) ? 'full' : 'normal'));
    if (!statements.has(sql)) statements.set(sql, database.prepare(sql));
    const statement = statements.get(sql);
    return statement.reader ? statement.all(values) : (statement.run(values), []);
  }
  parentPort.on('message', (message) => {
    if (!message) return database?.close(), parentPort.close();
    for (const deadline = Date.now() + timeoutMs; ; Atomics.wait(pause, 0, 0, 1)) {
      try {
        return parentPort.postMessage({ rows: run(message.sql, message.values) });
      } catch ({ message, code }) {
        if (!/^SQLITE_BUSY/.test(code) || Date.now() > deadline) return parentPort.postMessage({ message, code });
      }
    }
  });`;

interface Answer {
  rows?: Result['rows'];
  message?: string;
  code?: string;
}

/** The thread starts at the first statement, and keeps the process alive only while it runs one. */
class Thread {
  readonly #file: string;
  readonly #root: string;
  /** A chunk crosses in shared memory, which leaves neither thread a copy to collect. */
  readonly #chunk = new Uint8Array(new SharedArrayBuffer(CHUNK_BYTES));
  #worker: Worker | undefined;
  #closed = false;

  constructor(file: string, root: string) {
    this.#file = file;
    this.#root = root;
  }

  /** One at a time, each with at most one chunk. */
  async run(sql: string, values: Values = []): Promise<Result> {
    if (this.#closed) throw closedError();
    this.#worker ??= this.#start();
    const worker = this.#worker;
    worker.ref();
    worker.postMessage({ sql, values: bindable(values).map((value) => this.#share(value)) });
    const [{ rows, message, code }] = (await once(worker, 'message').finally(() => worker.unref())) as [
      Answer,
    ];
    if (rows) return { rows };
    const error = Object.assign(new Error(message), { code });
    if (!isBusy(error)) throw explain(error, this.#file);
    throw unavailable(
      `Storing a file waited ${LOCK_TIMEOUT_MS / 1000} s for a transaction that is still open. ` +
        'Inside a transaction, call storage.save(file, { db: trx }).',
    );
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#closed = true;
    if (!worker) return;
    worker.ref();
    worker.postMessage(undefined);
    await once(worker, 'exit');
  }

  #share(value: unknown): unknown {
    if (!(value instanceof Uint8Array)) return value;
    this.#chunk.set(value);
    return this.#chunk.subarray(0, value.length);
  }

  #start(): Worker {
    const workerData = { driver: driverPath(this.#root), file: this.#file, timeoutMs: LOCK_TIMEOUT_MS };
    // Without the process's flags, which may load a compiler or a monitoring agent.
    return new Worker(PROGRAM, { eval: true, workerData, execArgv: [], env: {} }).on('exit', () => {
      this.#worker = undefined;
    });
  }
}

function unsupported(): never {
  throw new Error('The thread for stored files only runs their statements.');
}

/** An engine for the few statements that store and remove bytes. What they return is not converted. */
export function sqliteThread(file: string, root: string): Engine {
  const thread = new Thread(file, root);
  const turns = new Turns(1);
  const leaseUntil = (release: () => void): Lease => ({
    run: (sql, values) => thread.run(sql, values),
    stream: unsupported,
    begin: async () => void (await thread.run('begin immediate')),
    commit: async () => void (await thread.run('commit')),
    rollback: async () => void (await thread.run('rollback')),
    release,
  });
  return {
    name: 'sqlite',
    run: (sql, values) => turns.take(() => thread.run(sql, values)),
    lease: () =>
      new Promise((give) => void turns.take(() => new Promise<void>((done) => give(leaseUntil(done))))),
    changeSchema: unsupported,
    close: () => turns.take(() => thread.close()),
    createQueryCompiler: () => new SqliteQueryCompiler(),
    createAdapter: () => new SqliteAdapter(),
    createIntrospector: (db) => new SqliteIntrospector(db),
  };
}
