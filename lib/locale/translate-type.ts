import type { MessageValues } from './locale.ts';

/** The arguments of each message in `locales/`, by key. `npm run check` and `npm run dev` fill this in. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated types extend it
export interface Messages {}

/** For a union of keys, the values must serve them all. */
type ValuesOf<Key extends keyof Messages> = { [Each in Key]: (values: Messages[Each]) => void }[Key] extends (
  values: infer All,
) => void
  ? Record<never, never> extends All
    ? [values?: All]
    : [values: All]
  : never;

/** The type of `c.t`. Until the types are generated it takes any key and values. */
export type Translate = [keyof Messages] extends [never]
  ? (key: string, values?: MessageValues) => string
  : <Key extends keyof Messages>(key: Key, ...values: ValuesOf<Key>) => string;
