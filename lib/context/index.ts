export type { Context } from './context.ts';
export type { ServerEvent } from './events.ts';
export type { StoredFile } from './storage.ts';
