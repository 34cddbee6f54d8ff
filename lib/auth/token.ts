import { createHash, randomBytes } from 'node:crypto';

/**
 * A secret of 256 random bits, as 43 characters that are safe in a URL or a cookie.
 *
 * @example
 * ```ts
 * const link = `/invitations/accept?token=${randomToken()}`;
 * ```
 */
export function randomToken(): string {
  return randomBytes(32).toString('base64url');
}

/**
 * The SHA-256 of a token. Store this in its place, so that a copy of the database holds no usable token. For
 * passwords, use `hashPassword`.
 *
 * @example
 * ```ts
 * const token = randomToken();
 * const stored = hashToken(token);
 * ```
 */
export function hashToken(token: string): string {
  return createHash('sha256').update(token).digest('hex');
}
