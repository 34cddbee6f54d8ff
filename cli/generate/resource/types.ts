export interface FieldType {
  column: string;
  /** The call on `field`, before any bound. */
  schema: string;
  maxLength?: number;
  control: 'input' | 'textarea' | 'checkbox' | 'select';
  /** Of an `<input>`. */
  attributes?: string;
  /** What other tools call it. */
  aliases: string[];
}

export const TYPES = {
  string: {
    column: 'text',
    schema: 'string',
    maxLength: 255,
    control: 'input',
    attributes: 'type="text"',
    aliases: ['str', 'varchar', 'char'],
  },
  text: { column: 'text', schema: 'text', control: 'textarea', aliases: ['textarea', 'json', 'jsonb'] },
  integer: {
    column: 'bigint',
    schema: 'integer',
    control: 'input',
    attributes: 'type="number"',
    aliases: ['int', 'bigint', 'number'],
  },
  float: {
    column: 'double precision',
    schema: 'float',
    control: 'input',
    attributes: 'type="number" step="any"',
    aliases: ['double', 'real'],
  },
  decimal: {
    column: 'numeric(15, 2)',
    schema: 'decimal',
    control: 'input',
    attributes: 'type="number" step="0.01"',
    aliases: ['numeric', 'money', 'currency'],
  },
  boolean: { column: 'boolean', schema: 'boolean', control: 'checkbox', aliases: ['bool', 'checkbox'] },
  date: { column: 'date', schema: 'date', control: 'input', attributes: 'type="date"', aliases: ['day'] },
  datetime: {
    column: 'timestamptz',
    schema: 'datetime',
    control: 'input',
    attributes: 'step="any"',
    aliases: ['time', 'timestamp', 'timestamptz'],
  },
  email: { column: 'text', schema: 'email', control: 'input', attributes: 'type="email"', aliases: ['mail'] },
  url: {
    column: 'text',
    schema: 'url',
    maxLength: 2000,
    control: 'input',
    attributes: 'type="url"',
    aliases: ['uri', 'link'],
  },
  references: { column: 'bigint', schema: 'integer', control: 'select', aliases: ['ref', 'belongs_to'] },
} satisfies Record<string, FieldType>;

export type TypeName = keyof typeof TYPES;
export const TYPE_NAMES = Object.keys(TYPES) as TypeName[];

/** The word that a mistyped one most likely stands for: the one with most pairs of letters in common. */
export function closest<Word extends string>(given: string, words: readonly Word[]): Word | undefined {
  const pairs = (word: string): string[] => [...` ${word}`].map((letter, at) => letter + (word[at] ?? ' '));
  const score = (word: string): number =>
    pairs(given).filter((pair) => pairs(word).includes(pair)).length / pairs(word).length;
  return words.filter((word) => score(word) > 0.35).sort((a, b) => score(b) - score(a))[0];
}

export function closestType(given: string): TypeName {
  const known = TYPE_NAMES.find((name) => (TYPES[name].aliases as string[]).includes(given));
  return known ?? closest(given, TYPE_NAMES) ?? 'string';
}
