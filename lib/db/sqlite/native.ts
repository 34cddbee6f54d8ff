import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import Sqlite from 'better-sqlite3';

// Compiled against the headers of Node 24.19 or later, better-sqlite3 12 aborts the process ("Assertion failed:
// (env) != nullptr") when V8 frees one of its objects in an automatic garbage collection. One that JavaScript
// asks for is safe. So on those versions we hold every object, and release them only to collect them ourselves.
const HAS_GC_ABORT_BUG = Number.parseInt(process.versions.node, 10) >= 24;
const SWEEP_EVERY = 5000;

// Taken now, so that a test's fake timers do not hold a sweep back.
const { setImmediate } = globalThis;

const held: object[] = [];
let watched: WeakRef<object>[] = [];
let sweepAt = SWEEP_EVERY;
let collect: (() => void) | undefined;

function collector(): () => void {
  setFlagsFromString('--expose-gc');
  return runInNewContext('gc');
}

function sweep(): void {
  collect ??= collector();
  held.length = 0;
  collect();
  watched = watched.filter((reference) => {
    const survivor = reference.deref();
    return survivor !== undefined && held.push(survivor) > 0;
  });
  sweepAt = held.length + SWEEP_EVERY;
}

/** Every iterator of better-sqlite3 must pass through here. `openSqlite` does that for databases and statements. */
export function hold<Native extends object>(native: Native): Native {
  if (!HAS_GC_ABORT_BUG) return native;
  watched.push(new WeakRef(native));
  if (held.push(native) === sweepAt) setImmediate(sweep).unref();
  return native;
}

/** `pragma`, `transaction` and `backup` are left out, as they make objects that cannot be held. */
export type Native = Omit<Sqlite.Database, 'pragma' | 'transaction' | 'backup'>;

export function openSqlite(file: string, options?: Sqlite.Options): Native {
  const database = hold(new Sqlite(file, options));
  const prepare = database.prepare.bind(database);
  return Object.assign(database, { prepare: (sql: string) => hold(prepare(sql)) });
}
