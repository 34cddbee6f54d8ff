import { expect, test } from 'vitest';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { freshApp } from './support/app.ts';

const CLINICS = `
create type clinic_kind as enum ('small animal', 'farm');
create table clinics (
  id serial primary key,
  user_id bigint not null references users (id) on delete cascade,
  kind clinic_kind not null,
  kinds clinic_kind[] not null,
  tags text[] not null,
  code varchar(3) not null unique,
  country char(2) not null,
  rate numeric(3, 3) not null,
  opens time not null,
  slot interval not null,
  address inet not null
);`;

test.skipIf(!hasPostgres)(
  "a resource passes its check and tests where its parent has PostgreSQL's own types",
  async ({ onTestFinished }) => {
    const app = await freshApp();
    onTestFinished(() => app.remove());
    const postgres = await startPostgres();
    onTestFinished(() => postgres.stop());
    app.edit('package.json', /"sqlite",\s*/, '');
    await app.script('generate', ['auth']);
    app.write('migrations/29990101000000_create_clinics.sql', CLINICS);
    await app.script('generate', ['resource', 'visit', 'clinic:references', 'user:owner']);

    await app.script('check');
    const env = { TEST_DATABASE_URL: postgres.url };
    const { stdout } = await app.script('test', ['visits', '--testTimeout=60000'], { env });
    expect(stdout).toMatch(/Test Files +1 passed/);
  },
);
