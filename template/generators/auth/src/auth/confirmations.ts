import { type Context, router } from 'simple';
import { limitAttempts } from './attempts.ts';
import { tokenField } from './forms.ts';
import { requireMail, siteUrl } from './mail.ts';
import { requireUser, signedInUser, signIn } from './session.ts';
import { confirmEmail, type User } from './users.ts';

const LIFETIME_HOURS = 24;

/**
 * A link works only for the user who asked for it, until their password or address changes. So if a stranger signs
 * up with someone's address, its owner cannot confirm the stranger's account by mistake.
 */
function purposeFor(user: User) {
  return `confirm-email ${user.id} ${user.password_version}`;
}

/** Mails a link that confirms `email`, which is the user's address or the one that they want to change to. */
export async function sendConfirmation(c: Context, user: User, email: string): Promise<void> {
  const token = c.tokens.sign(purposeFor(user), email, { expiresInSeconds: LIFETIME_HOURS * 3600 });
  const site = siteUrl(c.config);
  const data = { site, token, hours: LIFETIME_HOURS, isChange: email !== user.email };
  await c.mail.sendLater({ to: email, subject: 'Confirm your address', view: 'mail/auth/confirm', data });
}

/** With no `email`, the page says that the link does not work. */
function confirmPage(c: Context, token: string, email?: string) {
  const status = email ? 200 : 422;
  return c.render('auth/confirm', { pageTitle: 'Confirm your address', token, email }, { status });
}

export const confirmations = router()
  .around(requireUser)
  .post('/account/confirmation', requireMail, async (c) => {
    const user = signedInUser(c);
    await limitAttempts(c, `confirm ${user.email}`);
    await sendConfirmation(c, user, user.email);
    c.flash(`We mailed a new link to ${user.email}.`);
    return c.redirect('/account');
  })

  // Opening the link confirms nothing, since mail scanners open links too.
  .get('/account/confirm', (c) => {
    const token = c.query('token', tokenField);
    return confirmPage(c, token, c.tokens.verify(purposeFor(signedInUser(c)), token));
  })
  .post('/account/confirm', async (c) => {
    const user = signedInUser(c);
    const token = await c.field('token', tokenField);
    const email = c.tokens.verify(purposeFor(user), token);
    const confirmed = email && (await confirmEmail(c.db, user, email));
    if (!confirmed) return confirmPage(c, token);

    await signIn(c, confirmed);
    // An old address that was never confirmed may be a stranger's, who should not learn the new one.
    if (email !== user.email && user.confirmed_at) {
      const subject = 'Your address was changed';
      const data = { site: siteUrl(c.config), email };
      await c.mail.sendLater({ to: user.email, subject, view: 'mail/auth/changed', data });
    }
    c.flash(`Your address is ${email}, and it is confirmed.`);
    return c.redirect('/account');
  });
