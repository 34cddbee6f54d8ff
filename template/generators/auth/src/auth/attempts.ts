import { attemptSlot, type Context, HttpError } from 'simple';

const WINDOW_MINUTES = 15;
const PER_CLIENT = 100;
const PER_SUBJECT = 10;

/** Counts in the database, which all instances share. It is one statement, so that no count is missed. */
async function count(c: Context, slot: number, limit: number): Promise<void> {
  const counted = await c.db
    .insertInto('auth_attempts')
    .values({ slot, attempts: 1, expires_at: new Date(Date.now() + WINDOW_MINUTES * 60_000) })
    .onConflict((conflict) =>
      conflict
        .column('slot')
        .doUpdateSet((row) => ({ attempts: row('auth_attempts.attempts', '+', 1) }))
        .where('auth_attempts.attempts', '<', limit),
    )
    .returning('slot')
    .executeTakeFirst();
  if (counted) return;
  c.setHeader('retry-after', String(WINDOW_MINUTES * 60));
  throw new HttpError(
    429,
    `That is over the limit of ${limit} attempts. Try again in ${WINDOW_MINUTES} minutes.`,
  );
}

/** Fails with 429 where this client, or all clients together at `subject`, have tried too often. */
export async function limitAttempts(c: Context, subject: string): Promise<void> {
  await c.db.deleteFrom('auth_attempts').where('expires_at', '<=', new Date()).execute();
  await count(c, attemptSlot(c), PER_CLIENT);
  await count(c, attemptSlot(c, subject), PER_SUBJECT);
}

export async function forgetAttempts(c: Context, subject: string): Promise<void> {
  await c.db.deleteFrom('auth_attempts').where('slot', '=', attemptSlot(c, subject)).execute();
}
