-- migrate:up
create table users (
  id integer primary key autoincrement,
  email text not null unique check (email = lower(email)),
  -- When the user last showed, by a link in a mail, that the address is theirs.
  confirmed_at timestamptz,
  password_hash text not null,
  -- Goes up with each new password or address, which voids every sign-in and link made before.
  password_version bigint not null default 1,
  admin boolean not null default false,
  created_at timestamptz not null default current_timestamp
);

-- A row is a sign-in or a reset link.
create table auth_tokens (
  hash text primary key,
  purpose text not null,
  user_id bigint not null references users (id) on delete cascade,
  password_version bigint not null,
  expires_at timestamptz not null
);
create index auth_tokens_user_id on auth_tokens (user_id);
create index auth_tokens_expires_at on auth_tokens (expires_at);

create table auth_attempts (
  slot bigint primary key,
  attempts bigint not null,
  expires_at timestamptz not null
);
create index auth_attempts_expires_at on auth_attempts (expires_at);

-- migrate:down
drop table auth_attempts;
drop table auth_tokens;
drop table users;
