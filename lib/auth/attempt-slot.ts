import { createHmac } from 'node:crypto';
import type { Context } from '../context/context.ts';
import { clientNetwork } from '../http/client-network.ts';

const SLOTS = 2 ** 20;

/**
 * The row, from 0 to 1,048,575, in which to count attempts at `subject`, or without one this client's attempts.
 * A table keyed by it has a bounded size and holds no addresses. It is keyed by `SESSION_KEY`, so every instance
 * agrees and no visitor can tell which subjects share a row.
 *
 * @example
 * ```ts
 * const byClient = attemptSlot(c);
 * const byAddress = attemptSlot(c, 'login ada@example.com');
 * ```
 */
export function attemptSlot(c: Pick<Context, 'config' | 'req'>, subject?: string): number {
  const name = subject === undefined ? `client ${clientNetwork(c.req.ip ?? '')}` : `subject ${subject}`;
  // No session payload holds a space, so this digest is never a cookie's signature.
  return createHmac('sha256', c.config.sessionKey).update(`attempts ${name}`).digest().readUInt32BE() % SLOTS;
}
