import { type Catalog, LOCALES_FOLDER, readCatalogs } from '../../lib/locale/catalog.ts';
import type { ArgumentKind, Message } from '../../lib/locale/icu.ts';
import { fallbackTags } from '../../lib/locale/names.ts';
import { didYouMean } from './suggest.ts';
import { literal } from './type-text.ts';

const ARGUMENT_TYPES: Record<ArgumentKind, string> = {
  text: 'string | number | bigint | boolean | null | undefined',
  choice: 'string | number | boolean | null | undefined',
  count: 'number | bigint | string',
  number: 'number | bigint | string',
  time: 'Date | string',
};

/** Gives the error for a message that is not ICU syntax. */
type Parse = (source: string, tag: string) => Message | Error;

/** The files of `locales/`, as `check` needs to know them. */
export class AppMessages {
  readonly catalogs: Catalog[];
  readonly parse: Parse;

  constructor(catalogs: Catalog[] = [], parse: Parse = () => new Error('There are no messages.')) {
    this.catalogs = catalogs;
    this.parse = parse;
  }

  keys(): string[] {
    return [...new Set(this.catalogs.flatMap(({ messages }) => [...messages.keys()]))];
  }

  /** The files whose readers would not get this message in their language. A broken file is reported by itself. */
  lacking(key: string): Catalog[] {
    const having = this.catalogs.filter(({ messages, problem }) => problem || messages.has(key));
    const tags = having.map(({ tag }) => tag);
    return this.catalogs.filter(({ tag }) => !tags.includes(tag) && fallbackTags(tag, tags).length === 0);
  }

  has(key: string): boolean {
    return this.catalogs.length > 0 && this.lacking(key).length === 0;
  }

  whyMissing(key: string): [message: string, remedy: string] {
    const lacking = this.lacking(key);
    if (this.catalogs.length === 0)
      return [`there is no message ${key}`, 'Start a file of messages with: npm run generate locale en'];
    if (lacking.length < this.catalogs.length)
      return [`there is no message ${key} in ${lacking.map(({ file }) => file).join(', ')}`, 'Add it there.'];
    const remedy = `Correct the key, or add it to each file in ${LOCALES_FOLDER}/.`;
    return [`there is no message ${key}`, didYouMean(key, this.keys()) ?? remedy];
  }

  /** The arguments that the message has in any language, each with the type that serves all its uses. */
  argumentsOf(key: string): [name: string, type: string][] {
    const types = new Map<string, Set<string>>();
    for (const { tag, messages } of this.catalogs) {
      const message = this.parse(messages.get(key) ?? '', tag);
      for (const [name, kind] of message instanceof Error ? [] : message.arguments)
        types.set(name, (types.get(name) ?? new Set<string>()).add(`(${ARGUMENT_TYPES[kind]})`));
    }
    return [...types].map(([name, all]) => [name, [...all].join(' & ')]);
  }

  /** The `Messages` interface. It is left empty, and so takes any key, while a file is broken. */
  types(): string {
    if (this.catalogs.some(({ problem }) => problem)) return 'interface Messages {}';
    const keys = this.keys().filter((key) => this.has(key));
    const members = (keys.length > 0 ? keys : ['/']).map((key) => {
      const values = this.argumentsOf(key).map(([name, type]) => ` ${literal(name)}: ${type};`);
      return `  ${literal(key)}: {${values.join('')} };\n`;
    });
    return `interface Messages {\n${members.join('')}}`;
  }
}

export async function readMessages(root: string): Promise<AppMessages> {
  const catalogs = [...readCatalogs(root).values()];
  if (catalogs.length === 0) return new AppMessages();
  const { Message } = await import('../../lib/locale/icu.ts');
  return new AppMessages(catalogs, (source, tag) => {
    try {
      return new Message(source, tag);
    } catch (error) {
      return error as Error;
    }
  });
}
