import { type Context, type FormErrors, field, HttpError, normalizeEmail, router, z } from 'simple';
import { forgetAttempts, limitAttempts } from './attempts.ts';
import { signIn } from './session.ts';
import { createToken, LIFETIME_MINUTES, userOfToken } from './tokens.ts';
import { emailField, findUser, newPasswordField, setPassword } from './users.ts';

const forgotForm = z.object({ email: emailField });
const resetForm = z.object({ password: newPasswordField });
const tokenField = field.string().default('');

/** Never the Host header, with which a stranger could point someone's link at their own site. */
function siteUrl({ config }: Context): string {
  if (config.publicUrl) return config.publicUrl;
  if (config.development) return `http://localhost:${config.port}`;
  throw new HttpError(503, 'Passwords cannot be reset until the owner of this site sets PUBLIC_URL.');
}

function resetMail(to: string, link: string) {
  const text = `Open this link to choose a new password:

${link}

It works once, within ${LIFETIME_MINUTES.reset} minutes. If you did not ask for it, ignore this mail.
`;
  return { to, subject: 'Reset your password', text };
}

function forgotPage(c: Context, email = '', errors: FormErrors<z.infer<typeof forgotForm>> = {}) {
  return c.render('auth/forgot', { pageTitle: 'Reset your password', email, errors });
}

function resetPage(
  c: Context,
  token: string,
  email: string,
  errors: FormErrors<z.infer<typeof resetForm>> = {},
) {
  c.setHeader('cache-control', 'no-store');
  return c.render('auth/reset', { pageTitle: 'Choose a new password', token, email, errors });
}

function deadLinkPage(c: Context) {
  return forgotPage(c.status(422), '', { _form: ['That link has expired or was used. Ask for a new one.'] });
}

export const resets = router()
  .get('/password/forgot', (c) => forgotPage(c))
  .post('/password/forgot', async (c) => {
    const form = await c.form(forgotForm);
    if (!form.ok) return forgotPage(c.status(422), form.values.email, form.errors);

    const site = siteUrl(c);
    await limitAttempts(c, `reset ${normalizeEmail(form.data.email)}`);
    const user = await findUser(c.db, form.data.email);
    // The token goes in the query because paths are logged.
    const link = `${site}/password/reset?token=${await createToken(c.db, 'reset', user)}`;
    // Not awaited: a slow or failing mail server would show that the account exists.
    if (user)
      c.mail.send(resetMail(user.email, link)).catch((err) => c.log.error({ err }, 'reset mail failed'));

    c.flash('If that address has an account, a link to reset its password is on its way.');
    return c.redirect('/login');
  })

  // Opening the link does not use it up, since mail scanners open links too.
  .get('/password/reset', async (c) => {
    const token = c.query('token', tokenField);
    const user = await userOfToken(c.db, 'reset', token);
    return user ? resetPage(c, token, user.email) : deadLinkPage(c);
  })
  .post('/password/reset', async (c) => {
    const token = await c.field('token', tokenField);
    const user = await userOfToken(c.db, 'reset', token);
    if (!user) return deadLinkPage(c);

    const form = await c.form(resetForm);
    if (!form.ok) return resetPage(c.status(422), token, user.email, form.errors);

    await limitAttempts(c, `token ${token}`);
    const changed = await setPassword(c.db, user, form.data.password);
    if (!changed) return deadLinkPage(c);

    await forgetAttempts(c, `login ${normalizeEmail(user.email)}`);
    await signIn(c, changed);
    c.flash('Your password was reset, and you are logged in.');
    return c.redirect('/');
  });
