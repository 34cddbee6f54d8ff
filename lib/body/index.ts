export type { RequestBody } from './reader.ts';
