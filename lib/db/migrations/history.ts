import type { EngineName, Run } from '../engine.ts';
import type { Migration } from './files.ts';

/** A database, or one transaction on it. */
export interface Target {
  name: EngineName;
  run: Run;
}

export interface Applied {
  name: string;
  checksum: string;
  applied_at: Date;
  /** The SQL that takes it back. Format 1 of the table lacks this column. */
  down?: string | null;
}

function marks({ name }: Target, count: number): string {
  return Array.from({ length: count }, (_, index) => (name === 'sqlite' ? '?' : `$${index + 1}`)).join(', ');
}

/** The migrations that have been applied, in the order in which they were. Writes nothing. */
export async function readHistory({ name, run }: Target): Promise<Applied[]> {
  const found = await run(
    name === 'sqlite'
      ? "select 1 from sqlite_schema where name = 'simple_migrations'"
      : // Not `to_regclass`, whose cache can miss a table that was made while we waited for the lock.
        "select 1 from pg_tables where tablename = 'simple_migrations' and schemaname = current_schema()",
  );
  if (found.rows.length === 0) return [];
  const { rows } = await run('select * from simple_migrations order by turn');
  return rows as unknown as Applied[];
}

export async function record(target: Target, { name, checksum, downText }: Migration): Promise<void> {
  await target.run(`create table if not exists simple_migrations (
  name text primary key,
  checksum text not null,
  turn integer not null,
  applied_at timestamptz not null default current_timestamp
)`);
  const { rows } = await target.run(
    target.name === 'sqlite'
      ? "select 1 from pragma_table_info('simple_migrations') where name = 'down'"
      : "select 1 from pg_attribute where attrelid = 'simple_migrations'::regclass and attname = 'down'",
  );
  if (rows.length === 0) await target.run('alter table simple_migrations add column down text');
  await target.run(
    `insert into simple_migrations (name, checksum, down, turn)
     select ${marks(target, 3)}, coalesce(max(turn), 0) + 1 from simple_migrations`,
    [name, checksum, downText ?? null],
  );
}

export async function forget(target: Target, name: string): Promise<void> {
  await target.run(`delete from simple_migrations where name = ${marks(target, 1)}`, [name]);
}
