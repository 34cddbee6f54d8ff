import type { App } from 'simple';
import { findUser } from '../auth/users.ts';

export default async function makeAdmin({ db }: App, [email, ...others]: string[]) {
  if (!email || others.length > 0) throw new Error('Give one address: npm run script make-admin <address>');
  const user = await findUser(db, email.toLowerCase());
  if (!user) throw new Error(`No account has the address ${email}. Sign up at /signup first.`);

  await db.updateTable('users').set({ admin: true }).where('id', '=', user.id).execute();
  console.log(`${user.email} is an admin.`);
  if (!user.confirmed_at)
    console.log('The address is not confirmed, so make sure that its owner made this account.');
}
