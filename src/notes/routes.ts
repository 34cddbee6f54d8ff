import { type Context, type FormView, field, formFields, router, z } from 'simple';

const noteForm = z.object({
  author: field.string().max(80).meta({ label: 'Your name', autocomplete: 'name' }),
  body: field.text().max(2000).meta({ label: 'Note', description: 'Up to 2,000 characters' }),
});

async function notesPage(c: Context, form: FormView<z.input<typeof noteForm>>) {
  // Table and column names come from migrations/.
  const notes = await c.db.selectFrom('notes').selectAll().orderBy('id', 'desc').limit(20).execute();
  return c.render('notes/index', { pageTitle: 'Notes', notes, form });
}

export const notes = router()
  .get('/', (c) => notesPage(c, formFields(noteForm, { values: { author: c.session.get('author') } })))
  .post('/notes', async (c) => {
    const form = await c.form(noteForm);
    if (!form.ok) return notesPage(c.status(422), formFields(noteForm, form));

    await c.db.insertInto('notes').values(form.data).execute();
    c.session.set('author', form.data.author);
    c.flash('Your note was posted.');
    return c.redirect('/');
  });
