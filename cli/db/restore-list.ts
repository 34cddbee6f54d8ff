import type { Run } from '../../lib/db/engine.ts';

// A hosting provider installs these as its own user. Ours may neither drop them nor comment on them.
const NOT_OURS = `
  select 'EXTENSION' as kind, extname as name, quote_ident(extname) as quoted from pg_extension
  where not pg_has_role(extowner, 'usage')
  union all
  select 'SCHEMA', nspname, quote_ident(nspname) from pg_namespace where not pg_has_role(nspowner, 'usage')
  union all
  select 'EVENT TRIGGER', evtname, quote_ident(evtname) from pg_event_trigger where not pg_has_role(evtowner, 'usage')
  union all
  select 'FUNCTION', nspname || ' ' || signature, nspname || ' FUNCTION ' || signature
  from pg_proc join pg_namespace on pg_namespace.oid = pronamespace,
    format('%s(%s)', proname, oidvectortypes(proargtypes)) as signature
  where not pg_has_role(proowner, 'usage') and nspname !~ '^(pg_|information_schema$)'`;

const CLOSED_SCHEMAS = `select nspname from pg_namespace
  where not has_schema_privilege(oid, 'create') and nspname not in ('public', coalesce(current_schema(), ''))`;

/** A backup's table of contents, as `pg_restore --list` gives it, less what belongs to a hosting provider. */
export async function ownEntries(run: Run, contents: string): Promise<string> {
  const installed = (await run(NOT_OURS)).rows.flatMap(({ kind, name, quoted }) =>
    kind === 'FUNCTION'
      ? [`${kind} ${name} `, `COMMENT ${quoted} `]
      : [`${kind} - ${name} `, `COMMENT - ${kind} ${quoted} `],
  );
  const closed = (await run(CLOSED_SCHEMAS)).rows.map(({ nspname }) => nspname);
  const appOwner = /^\d+; \d+ \d+ TABLE \S+ simple_migrations (.+)$/m.exec(contents)?.[1];
  const isOurs = (line: string): boolean => {
    const entry = line.replace(/^\d+; \d+ \d+ /, '');
    if (installed.some((start) => entry.startsWith(start))) return false;
    if (appOwner === undefined || entry.endsWith(` ${appOwner}`)) return true;
    // The provider's event triggers must not follow the backup to another server either.
    const schema = /^[A-Z ]+? (\S*[^A-Z\s]\S*) /.exec(entry)?.[1];
    return !/^(?:COMMENT - )?EVENT TRIGGER /.test(entry) && !closed.includes(schema);
  };
  return contents.split('\n').filter(isOurs).join('\n');
}
