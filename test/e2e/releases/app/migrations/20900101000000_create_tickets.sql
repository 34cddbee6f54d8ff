-- migrate:up
create table tickets (
  id integer primary key autoincrement,
  status text not null check (status in ('open', 'closed')),
  meta jsonb,
  scan bytea,
  opened_at timestamptz not null
);

-- migrate:down
drop table tickets;
