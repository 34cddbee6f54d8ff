/** The token that `/bench/sign-in` puts in the session. */
export const TOKEN = 'token-of-user-42';

/** The ids of the 20 orders that `/bench/lookups` reads, one query each. */
export const LOOKUP_IDS = Array.from({ length: 20 }, (_, index) => 1 + index * 491);
