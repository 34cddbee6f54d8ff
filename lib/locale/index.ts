export type { Messages } from './translate-type.ts';
