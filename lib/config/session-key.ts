import { randomBytes } from 'node:crypto';
import type { Variables } from './variables.ts';

export const MIN_KEY_LENGTH = 32;

/** Known to everyone, and so refused in production. */
export const DEVELOPMENT_KEY = 'development-only-key-that-everyone-knows';

/** The key of a command that runs without SESSION_KEY. Nothing that it signs can be verified later. */
export const throwawayKey = (): string => `throwaway-${randomBytes(32).toString('hex')}`;

export const isThrowawayKey = (key: string): boolean => /^throwaway-[\da-f]{64}$/.test(key);

export const MAKE_KEY = `node -e "console.log(require('crypto').randomBytes(32).toString('hex'))"`;

/** What keeps the keys from being fit for production. */
export function keyProblems(variables: Variables): string[] {
  const problems = ['SESSION_KEY', 'SESSION_KEY_PREVIOUS']
    .filter((name) => variables.raw(name) === DEVELOPMENT_KEY)
    .map((name) => `${name} is the development key, which is public. Make a new one with:\n  ${MAKE_KEY}`);
  const length = variables.text('SESSION_KEY')?.length ?? 0;
  if (length >= MIN_KEY_LENGTH) return problems;
  const state = length === 0 ? 'is not set' : `is too short (${length})`;
  return [
    `SESSION_KEY ${state}. Production needs ${MIN_KEY_LENGTH} characters or more, in the environment or in ` +
      `.env. Make a key with:\n  ${MAKE_KEY}`,
    ...problems,
  ];
}
