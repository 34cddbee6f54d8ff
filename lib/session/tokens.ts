import { createHmac, hkdfSync, timingSafeEqual } from 'node:crypto';
import { isThrowawayKey } from '../config/session-key.ts';
import { Problem } from '../problem.ts';

/** Signed values for links, such as one to unsubscribe. Whoever holds a token can read its value. */
export interface Tokens {
  /**
   * A token that is safe in a URL. Without `expiresInSeconds` it lasts as long as the key does.
   *
   * @example
   * ```ts
   * const token = c.tokens.sign('unsubscribe', '42', { expiresInSeconds: 30 * 86_400 });
   * ```
   */
  sign(purpose: string, value: string, options?: { expiresInSeconds?: number }): string;
  /**
   * The value that was signed for this purpose. Undefined where the token was changed, has expired or has
   * another purpose.
   *
   * @example
   * ```ts
   * const id = c.tokens.verify('unsubscribe', c.query('token'));
   * if (id === undefined) throw new HttpError(404, 'This link has expired.');
   * ```
   */
  verify(purpose: string, token: string | undefined): string | undefined;
}

const TOKEN = /^(t1\.([\w-]*)\.(\d*))\.([\w-]{43})$/;

/** The key is derived from the session key and is never equal to it, so no token can pass for a cookie. */
function signature(sessionKey: string, purpose: string, signed: string): string {
  const key = Buffer.from(hkdfSync('sha256', sessionKey, '', 'simple token v1', 32));
  return createHmac('sha256', key).update(`${signed}.${purpose}`).digest('base64url');
}

function expiryOf(options: { expiresInSeconds?: number }): string {
  const { expiresInSeconds, ...others } = options;
  const [unknown] = Object.keys(others);
  if (unknown) throw new TypeError(`tokens.sign has no option "${unknown}". Use expiresInSeconds.`);
  if (expiresInSeconds === undefined) return '';
  const expiry = Math.ceil(Date.now() + expiresInSeconds * 1000);
  if (typeof expiresInSeconds === 'number' && expiresInSeconds > 0 && Number.isSafeInteger(expiry))
    return String(expiry);
  throw new RangeError(
    `expiresInSeconds must be a number above 0, not ${expiresInSeconds}. Leave it out for no expiry.`,
  );
}

export function createTokens(key: string, previousKey: string | undefined): Tokens {
  const keys = previousKey ? [key, previousKey] : [key];
  const checkCall = (purpose: string): void => {
    if (typeof purpose !== 'string' || purpose === '') {
      throw new TypeError("A token needs a purpose as its first argument, such as 'unsubscribe'.");
    }
    if (isThrowawayKey(key)) {
      throw new Problem(
        "Tokens need the server's key. Set SESSION_KEY, or for `npm run dev`, ENV=development.",
      );
    }
  };
  return {
    sign(purpose, value, options = {}) {
      checkCall(purpose);
      if (typeof value !== 'string' || /\p{Surrogate}/u.test(value)) {
        throw new TypeError('A token holds only text. Convert the value with String or JSON.stringify.');
      }
      const signed = `t1.${Buffer.from(value).toString('base64url')}.${expiryOf(options)}`;
      return `${signed}.${signature(key, purpose, signed)}`;
    },
    verify(purpose, token) {
      checkCall(purpose);
      const [, signed, value = '', expiry, given = ''] =
        (typeof token === 'string' && TOKEN.exec(token)) || [];
      if (!signed || (expiry && Number(expiry) <= Date.now())) return undefined;
      const isRight = (each: string): boolean =>
        timingSafeEqual(Buffer.from(given), Buffer.from(signature(each, purpose, signed)));
      return keys.some(isRight) ? Buffer.from(value, 'base64url').toString() : undefined;
    },
  };
}
