import { type Context, type Hook, HttpError } from 'simple';
import { createToken, deleteToken, userOfToken } from './tokens.ts';
import type { User } from './users.ts';

declare module 'simple' {
  interface Locals {
    currentUser?: User;
  }
}

/** Tells every handler and view who is signed in, as `currentUser`. */
export const loadUser: Hook = async (c, next) => {
  const token = c.session.get('sign_in');
  if (token) c.locals.currentUser = await userOfToken(c.db, 'sign-in', token);
  return next();
};

function askToLogIn(c: Context) {
  c.flash('Log in to go on.');
  const canReturn = c.req.method === 'GET';
  return c.redirect(canReturn ? `/login?next=${encodeURIComponent(c.req.originalUrl)}` : '/login');
}

/** Keeps visitors out of a route, or with `around` out of a router. They come back to it after logging in. */
export const requireUser: Hook = (c, next) => {
  // Stops the Back button from showing the page after a logout.
  c.setHeader('cache-control', 'no-store');
  if (c.locals.currentUser) return next();
  if (!c.req.accepts('html', 'json')) return askToLogIn(c);
  return c.accepts({
    html: () => askToLogIn(c),
    json: () => Promise.reject(new HttpError(401, 'Log in first.')),
  });
};

/** Like `requireUser`, and refuses users who are not admins. */
export const requireAdmin: Hook = (c, next) => {
  const user = c.locals.currentUser;
  if (user && !user.admin) throw new HttpError(403, 'Only an admin may do that.');
  return requireUser(c, next);
};

/** Like `requireUser`, and refuses users who have not confirmed their address. */
export const requireConfirmed: Hook = (c, next) => {
  const user = c.locals.currentUser;
  if (user && !user.confirmed_at)
    throw new HttpError(403, 'Confirm your address first, on your account page.');
  return requireUser(c, next);
};

/** The user, in a handler behind `requireUser`. */
export function signedInUser(c: Context): User {
  if (!c.locals.currentUser) throw new Error(`Put requireUser on the route ${c.route}.`);
  return c.locals.currentUser;
}

export async function signIn(c: Context, user: User): Promise<void> {
  const previous = c.session.get('sign_in');
  if (previous) await deleteToken(c.db, previous);
  c.session.regenerate();
  c.session.set('sign_in', await createToken(c.db, 'sign-in', user));
}

export async function signOut(c: Context): Promise<void> {
  const token = c.session.get('sign_in');
  if (token) await deleteToken(c.db, token);
  c.session.clear();
}
