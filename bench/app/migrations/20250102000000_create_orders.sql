create table users (
  id integer primary key autoincrement,
  email text not null unique,
  name text not null
);

create table sign_ins (
  token text not null primary key,
  user_id bigint not null references users (id)
);

create table orders (
  id integer primary key autoincrement,
  user_id bigint not null references users (id),
  item text not null,
  paid boolean not null,
  total numeric(15, 2) not null,
  created_at timestamptz not null
);

create index orders_user_id on orders (user_id, id);
