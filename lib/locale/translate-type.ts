/** The arguments of each message in `locales/`, by key. `npm run check` and `npm run dev` fill this in. */
// biome-ignore lint/suspicious/noEmptyInterface: the generated types extend it
export interface Messages {}

/** Any text, while editors still suggest the keys beside it. */
type Other = string & {};

type ArgumentMisses<Key extends string, Wanted, Values, Name = keyof Wanted> = Name extends keyof Wanted &
  string
  ? Name extends keyof Values
    ? [Values[Name]] extends [Wanted[Name]]
      ? never
      : `the message ${Key} cannot take this type of value for {${Name}}`
    : `the message ${Key} has no value for {${Name}}`
  : never;

type Misses<Key extends string, Values> = Key extends keyof Messages
  ? ArgumentMisses<Key, Messages[Key], Values>
  : Record<never, never> extends Record<Key, true>
    ? 'the key of a message must be known to the compiler'
    : `there is no message ${Key}`;

/** The key if all is well, and else the faults, which the compiler then shows as the type it wants. */
type Checked<Key extends string, Values> = [keyof Messages] extends [never]
  ? Key
  : NoInfer<Misses<Key, Values>> extends infer All extends string
    ? [All] extends [never]
      ? Key
      : All
    : never;

/** The type of `c.t`. Until the types are generated it takes any key and values. */
export type Translate = <Key extends keyof Messages | Other, Values extends object = Record<never, never>>(
  key: Checked<Key, Values>,
  values?: Values,
) => string;
