import { choicesFrom, field, saveForm, sql, z } from 'simple';
import { expect, test } from 'vitest';
import { site } from '../support/site.ts';

const stay = z
  .object({
    first: field.date(),
    last: field.date(),
    guests: field.integer().default(1),
    room_id: field.integer().nullable(),
  })
  .refine(({ first, last }) => first < last, { path: ['last'], error: 'Leave later.' });

async function hotel(beforeInsert = async () => {}) {
  const save = async (c) => {
    const rooms = c.db.selectFrom('rooms').select(['id', 'name as label']).where('name', '!=', 'Closed');
    const row = await c.db.selectFrom('stays').selectAll().executeTakeFirst();
    const form = await saveForm(c, stay, {
      row,
      references: { room_id: rooms },
      insert: async (input) => {
        await beforeInsert(c.db);
        await c.db.insertInto('stays').values(input).execute();
        return input;
      },
      update: async (changes) => changes,
    });
    return c.json({ ...form, choices: await choicesFrom(c, { room_id: rooms }) });
  };
  const app = await site((app) => app.post('/', save));
  await sql`create table rooms (id integer primary key, name text)`.execute(app.db);
  await sql`insert into rooms (name) values ('Room 10'), ('Closed'), ('room 9'), ('')`.execute(app.db);
  await sql`create table stays (id integer primary key, first date, last date, guests integer,
    room_id integer references rooms (id))`.execute(app.db);
  return Object.assign(app, { save: async (json) => (await app.postJson('/', json)).json() });
}

const days = { first: '2030-01-01', last: '2030-01-05' };

test('JSON changes only what it names, and a rule across fields sees the stored values', async () => {
  const app = await hotel();
  await app.save({ ...days, guests: 3 });
  expect((await app.save({ last: '2030-01-09' })).row).toEqual({ last: '2030-01-09' });
  expect((await app.save({ first: '2030-02-01' })).errors).toEqual({ last: ['Leave later.'] });
  expect(
    (await app.post('/', { body: '', headers: { 'content-type': 'application/json' } })).json().row,
  ).toEqual({});
});

test('a reference must be on offer, unless the row has it already', async () => {
  const app = await hotel();
  const refused = await app.save({ ...days, room_id: 2 });
  expect(refused.errors).toEqual({ room_id: ['This does not exist. Choose another.'] });
  expect(refused.choices.room_id.map(({ label }) => label)).toEqual(['#4', 'room 9', 'Room 10']);
  await app.db
    .insertInto('stays')
    .values({ ...days, room_id: 2 })
    .execute();
  expect((await app.save({ room_id: 2 })).ok).toBe(true);
});

test('a parent that is deleted during the request gives the same message', async () => {
  const app = await hotel((db) => db.deleteFrom('rooms').execute());
  expect(Object.keys((await app.save({ ...days, room_id: 1 })).errors)).toEqual(['room_id']);
});
