import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { backUpPostgres, restorePostgres } from '../../../cli/db/postgres-backup.ts';
import { project, temporaryFolder, useCluster } from '../../db/support/engines.ts';
import { fillNotes, NOTES } from '../../db/support/notes.ts';
import { hasPostgres } from '../../support/postgres.ts';

const PROVIDER = `
  create schema _heroku; grant usage on schema _heroku to public;
  create table _heroku.log (id serial primary key, tag text); grant select on _heroku.log, _heroku.log_id_seq to public;
  create function _heroku.create_ext() returns event_trigger language plpgsql security definer
    as $$ begin insert into _heroku.log (tag) values (tg_tag); end $$;
  create function _heroku.validate(name text, strict_mode boolean) returns void language sql as '';
  comment on function _heroku.validate is 'Ours';
  create event trigger log_create_ext on ddl_command_end execute function _heroku.create_ext();
  create event trigger log_drop_ext on sql_drop execute function _heroku.create_ext();
  comment on event trigger log_drop_ext is 'Ours';
  create extension pg_stat_statements`;

afterEach(() => {
  vi.unstubAllEnvs();
});

describe.skipIf(!hasPostgres)('an owner who is not a superuser restores', () => {
  const cluster = useCluster();

  async function database(provided = 'select 1') {
    const url = await cluster.createDatabase();
    const name = url.split('/').at(-1);
    const { rows, close } = project(url);
    await rows(`create role ${name} login; alter database ${name} owner to ${name}; ${provided}`).finally(
      close,
    );
    return project(url.replace('postgres@', `${name}@`), { '1_notes.sql': NOTES + fillNotes(3) });
  }

  async function backedUp(app) {
    await app.migrate();
    await app.rows(
      "create table simple_things (id serial, name text); insert into simple_things (name) values ('a')",
    );
    await backUpPostgres(app.config.databaseUrl, join(app.root, 'first'));
    await app.rows('delete from notes; delete from simple_things');
    await app.close();
    return join(app.root, 'first');
  }

  async function restored(app, file) {
    await restorePostgres(app.config.databaseUrl, file, app.root);
    const counts = ['notes', 'simple_things', 'pg_event_trigger'].map(
      (name) => `(select count(*) from ${name}) as ${name}`,
    );
    return (await app.open().rows(`select ${counts}`))[0];
  }

  test("beside a provider's schema, functions and event triggers, and on a server without them", async () => {
    const app = await database(PROVIDER);
    const file = await backedUp(app);
    expect(await restored(app, file)).toEqual({ notes: 3, simple_things: 1, pg_event_trigger: 2 });
    const elsewhere = await database('create extension pg_stat_statements');
    expect(await restored(elsewhere, file)).toEqual({ notes: 3, simple_things: 1, pg_event_trigger: 0 });
  });

  test('with client tools of version 17 or later', async () => {
    // Without the real tools, a wrapper adds the line that they add.
    const folder = process.env.NEW_POSTGRES_BIN ?? temporaryFolder();
    if (!process.env.NEW_POSTGRES_BIN) {
      const real = execFileSync('sh', ['-c', 'command -v pg_restore'], { encoding: 'utf8' }).trim();
      const script = `#!/bin/sh
        ${real} "$@" || exit
        for flag; do case $flag in --file=*.sql*) file=\${flag#--file=}
          grep -q transaction_timeout "$file" || perl -pi -e 's/^(?=SET client_encoding)/SET transaction_timeout = 0;\\n/' "$file"
        esac; done`;
      writeFileSync(join(folder, 'pg_restore'), script, { mode: 0o755 });
    }
    vi.stubEnv('PATH', folder + delimiter + process.env.PATH);
    const app = await database();
    expect(await restored(app, await backedUp(app))).toMatchObject({ notes: 3 });
  });
});
