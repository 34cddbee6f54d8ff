create table posts (
  id integer primary key autoincrement,
  title text not null,
  body text not null,
  published boolean not null default false,
  created_at timestamptz not null default current_timestamp
);

create table comments (
  id integer primary key autoincrement,
  post_id bigint not null references posts (id),
  author text not null,
  body text not null
);

create table users (
  id integer primary key autoincrement,
  email text not null unique
);

create table books (
  id integer primary key autoincrement,
  title text not null unique,
  price numeric(15, 2),
  in_print boolean not null default true,
  tags jsonb,
  created_at timestamptz not null default current_timestamp
);
