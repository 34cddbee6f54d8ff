import { type Context, type FormErrors, field, normalizeEmail, router, verifyPassword, z } from 'simple';
import { forgetAttempts, limitAttempts } from './attempts.ts';
import { resets } from './resets.ts';
import { requireUser, signedInUser, signIn, signOut } from './session.ts';
import { createUser, emailField, findUser, newPasswordField, setPassword } from './users.ts';

export { loadUser } from './session.ts';

const signupForm = z.object({ email: emailField, password: newPasswordField });
const loginForm = z.object({ email: emailField, password: field.string() });
const changeForm = z.object({ current_password: field.string(), password: newPasswordField });

/** Where to go once signed in. It is the visitor's text, so only `redirectLocal` may follow it. */
function nextPage(c: Context) {
  const { next } = c.queries();
  return typeof next === 'string' ? next : undefined;
}

/** Carries `next` through the forms, and from one to the other. */
function nextQuery(c: Context) {
  const next = nextPage(c);
  return next && encodeURIComponent(next);
}

function signupPage(c: Context, email = '', errors: FormErrors<z.infer<typeof signupForm>> = {}) {
  return c.render('auth/signup', { pageTitle: 'Sign up', email, errors, next: nextQuery(c) });
}

function loginPage(c: Context, email = '', errors: FormErrors<z.infer<typeof loginForm>> = {}) {
  return c.render('auth/login', { pageTitle: 'Log in', email, errors, next: nextQuery(c) });
}

function changePage(c: Context, errors: FormErrors<z.infer<typeof changeForm>> = {}) {
  return c.render('auth/change', { pageTitle: 'Change your password', email: signedInUser(c).email, errors });
}

export const auth = router()
  .get('/signup', (c) => signupPage(c))
  .post('/signup', async (c) => {
    const form = await c.form(signupForm);
    if (!form.ok) return signupPage(c.status(422), form.values.email, form.errors);

    const { email, password } = form.data;
    await limitAttempts(c, `signup ${normalizeEmail(email)}`);
    const user = await createUser(c.db, email, password);
    if (!user) return signupPage(c.status(422), email, { email: ['This address already has an account.'] });

    await signIn(c, user);
    c.flash('Welcome! Your account is ready.');
    return c.redirectLocal(nextPage(c), '/');
  })

  .get('/login', (c) => loginPage(c))
  .post('/login', async (c) => {
    const form = await c.form(loginForm);
    if (!form.ok) return loginPage(c.status(422), form.values.email, form.errors);

    const { email, password } = form.data;
    await limitAttempts(c, `login ${normalizeEmail(email)}`);
    const user = await findUser(c.db, email);
    // An unknown address takes the same time and gets the same message as a wrong password.
    const correct = await verifyPassword(password, user?.password_hash);
    if (!user || !correct) return loginPage(c.status(422), email, { _form: ['Wrong email or password.'] });

    await forgetAttempts(c, `login ${normalizeEmail(email)}`);
    await signIn(c, user);
    return c.redirectLocal(nextPage(c), '/');
  })

  .post('/logout', async (c) => {
    await signOut(c);
    c.flash('You are logged out.');
    return c.redirect('/');
  })

  .get('/password', requireUser, (c) => changePage(c))
  .post('/password', requireUser, async (c) => {
    const form = await c.form(changeForm);
    if (!form.ok) return changePage(c.status(422), form.errors);

    const user = signedInUser(c);
    await limitAttempts(c, `change ${user.email}`);
    const stored = await findUser(c.db, user.email);
    const correct = await verifyPassword(form.data.current_password, stored?.password_hash);
    const changed = correct && (await setPassword(c.db, user, form.data.password));
    if (!changed)
      return changePage(c.status(422), { current_password: ['That is not your current password.'] });

    await signIn(c, changed);
    c.flash('Your password was changed, and you are logged out everywhere else.');
    return c.redirect('/');
  })

  .use(resets);
