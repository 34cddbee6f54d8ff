import { type Db, field, hashPassword, normalizeEmail, type Row } from 'simple';

/** What handlers and views know of a user. The password's hash is left out, so that it cannot leak. */
export type User = Pick<Row<'users'>, 'id' | 'email' | 'admin' | 'password_version'>;
export const userColumns = ['users.id', 'users.email', 'users.admin', 'users.password_version'] as const;

export const emailField = field.email().toLowerCase();
export const newPasswordField = field.string().min(8).max(200);

/** Accounts are stored under `normalizeEmail`. One that was added some other way is found as it was typed. */
export async function findUser(db: Db, email: string) {
  const spellings = [email, normalizeEmail(email)];
  const users = await db.selectFrom('users').selectAll().where('email', 'in', spellings).execute();
  return users.find((user) => user.email === email) ?? users.at(0);
}

/** Gives undefined where the address is taken. */
export async function createUser(db: Db, email: string, password: string): Promise<User | undefined> {
  if (await findUser(db, email)) return undefined;
  return db
    .insertInto('users')
    .values({ email: normalizeEmail(email), password_hash: await hashPassword(password) })
    .onConflict((conflict) => conflict.column('email').doNothing())
    .returning(userColumns)
    .executeTakeFirst();
}

/** Ends every sign-in and reset link of the user. Gives undefined where another change came first. */
export async function setPassword(db: Db, user: User, password: string): Promise<User | undefined> {
  return db
    .updateTable('users')
    .set({ password_hash: await hashPassword(password), password_version: user.password_version + 1 })
    .where('id', '=', user.id)
    .where('password_version', '=', user.password_version)
    .returning(userColumns)
    .executeTakeFirst();
}
