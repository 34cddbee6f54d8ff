// Takes the place of the starter's notes feature. Its views use plain Mustache, so that the peers can render them too.
import { type Context, type FormErrors, type FormValues, field, router, z } from 'simple';

const noteForm = z.object({
  author: field.string().max(80),
  body: field.text().max(2000),
});
type Note = z.infer<typeof noteForm>;

export async function notesPage(
  c: Context,
  count: number,
  values: FormValues<Note>,
  errors: FormErrors<Note> = {},
) {
  const notes = await c.db
    .selectFrom('notes')
    .select(['author', 'body'])
    .orderBy('id', 'desc')
    .limit(count)
    .execute();
  return c.render('notes/index', { pageTitle: 'Notes', notes, values, errors });
}

export const notes = router()
  .get('/', (c) => notesPage(c, 20, { author: c.session.get('author') }))
  .post('/notes', async (c) => {
    const form = await c.form(noteForm);
    if (!form.ok) return notesPage(c.status(422), 20, form.values, form.errors);

    await c.db.insertInto('notes').values(form.data).execute();
    c.session.set('author', form.data.author);
    c.flash('Your note was posted.');
    return c.redirect('/');
  });
