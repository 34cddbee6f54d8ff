import { createHash, timingSafeEqual } from 'node:crypto';
import type { Context } from '../context/context.ts';
import { decodeText } from '../files/text.ts';
import { HttpError } from '../http/http-error.ts';
import { Problem } from '../problem.ts';
import type { Hook } from '../routing/handler.ts';

type Verify = (user: string, password: string, c: Context) => boolean | Promise<boolean>;

/** The name that the browser shows, and one account or a function that verifies any. */
export type BasicAuthOptions =
  { realm: string; verify: Verify } | { realm: string; user: string; password: string };

// Digests have one length, so the comparison shows neither the length of a secret nor where it differs.
const digest = (text: string): Buffer => createHash('sha256').update(text.normalize()).digest();

function verifierOf(options: BasicAuthOptions): Verify {
  if ('verify' in options) return options.verify;
  if (typeof options.user !== 'string' || options.user.includes(':') || !options.password) {
    throw new Problem(
      'basicAuth needs a `user` with no colon and a `password` that is not empty, or `verify`.',
    );
  }
  const right = digest(`${options.user}:${options.password}`);
  return (user, password) => timingSafeEqual(digest(`${user}:${password}`), right);
}

/**
 * A hook that asks for a name and password, and fails with 401 until they are right.
 *
 * @example
 * ```ts
 * const admin = router().around(basicAuth({ realm: 'Admin', user: 'admin', password: 'from the environment' }));
 * ```
 */
export function basicAuth(options: BasicAuthOptions): Hook {
  const verify = verifierOf(options);
  const realm = options.realm.replace(/["\\]/g, '\\$&').replace(/[^\x20-\x7e]/g, '?');
  return async function basicAuth(c, next) {
    const bytes = Buffer.from(
      /^basic +([\w+/=-]+)$/i.exec(c.header('authorization') ?? '')?.[1] ?? '',
      'base64',
    );
    // Older clients send Latin-1 whatever the challenge asks for.
    const text = decodeText(bytes) ?? bytes.toString('latin1');
    const colon = text.indexOf(':');
    const wellFormed = colon >= 0 && !text.includes('\0');
    if (wellFormed && (await verify(text.slice(0, colon), text.slice(colon + 1), c)) === true) return next();
    c.setHeader('www-authenticate', `Basic realm="${realm}", charset="UTF-8"`);
    throw new HttpError(401, 'This address needs a name and password.');
  };
}
