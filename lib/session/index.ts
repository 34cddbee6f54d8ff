export { dumpSession, parseSession } from './codec.ts';
export type { SessionOptions } from './cookies.ts';
export { sessions } from './middleware.ts';
export type { Session } from './state.ts';
export type { Tokens } from './tokens.ts';
