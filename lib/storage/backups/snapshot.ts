import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { Problem } from '../../problem.ts';
import { driverPath } from '../sqlite-driver.ts';

/**
 * Runs in a process of its own, since SQLite would block the app's for as long as it copies. It keeps every object
 * of better-sqlite3 until it exits, for the reason given in lib/db/sqlite/native.ts.
 */
const PROGRAM = `
  const [driver, source, copy] = process.argv.slice(1);
  const { createReadStream, createWriteStream } = require('node:fs');
  const held = (globalThis.held = []);
  const hold = (object) => (held.push(object), object);
  const open = (file) => hold(new (require(driver))(file, { fileMustExist: true }));
  (async () => {
    try { require('node:os').setPriority(10); } catch {}
    const live = open(source);
    hold(live.prepare('vacuum into ?')).run(copy);
    live.close();
    const database = open(copy);
    const values = (sql) => hold(database.prepare(sql)).pluck().all();
    const [verdict] = values('pragma integrity_check(1)');
    if (verdict !== 'ok') throw new Error('it is damaged: ' + verdict);
    const rows = values("select name from pragma_table_list where schema = 'main' and type = 'table'")
      .filter((name) => name === 'simple_files' || !/^(simple|sqlite|_litestream)_/.test(name))
      .reduce((sum, name) => sum + values('select count(*) from "' + name.replaceAll('"', '""') + '"')[0], 0);
    database.close();
    const gzip = require('node:zlib').createGzip({ level: 1 });
    await require('node:stream/promises').pipeline(createReadStream(copy), gzip, createWriteStream(copy + '.gz'));
    console.log(rows);
  })().catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });`;

/** Writes one moment of a database into `folder`, checked and compressed, and counts the app's rows in it. */
export function snapshot(
  database: string,
  { folder, root, signal }: { folder: string; root: string; signal?: AbortSignal },
): Promise<{ path: string; rows: number }> {
  const copy = join(folder, 'backup.db');
  const args = ['-e', PROGRAM, driverPath(root), database, copy];
  return new Promise((resolve, reject) => {
    // NODE_OPTIONS may load a monitoring agent, or open a debugger's port.
    execFile(
      process.execPath,
      args,
      { signal, env: { ...process.env, NODE_OPTIONS: '' } },
      (error, out, message) => {
        if (!error) return resolve({ path: `${copy}.gz`, rows: Number(out) });
        const reason = message.trim() || `the process ended with ${error.signal ?? error.code}`;
        reject(new Problem(`${database} could not be copied to ${folder}: ${reason}`));
      },
    );
  });
}
