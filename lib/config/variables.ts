import type { StandardSchemaV1 } from '@standard-schema/spec';
import { Problem } from '../problem.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'];

/** Reads variables and collects what is wrong with them. A bad one reads as unset. */
export class Variables {
  readonly problems: string[] = [];
  readonly #env: Environment;

  constructor(env: Environment) {
    this.#env = { ...env };
  }

  /** Exactly as it was given. */
  raw(name: string): string | undefined {
    return (Object.hasOwn(this.#env, name) && this.#env[name]) || undefined;
  }

  text(name: string): string | undefined {
    return this.raw(name)?.trim() || undefined;
  }

  integer(name: string, min: number, max: number, meaning: string): number | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    return this.#refuse(name, `Set it to ${meaning}, a whole number from ${min} to ${max}.`, text);
  }

  host(name: string): string | undefined {
    const text = this.text(name);
    const host = text?.replace(/^\[(.*)\]$/, '$1');
    if (host === undefined || /^(?:[\w.-]+|[\da-f]*:[\da-f]*:[\w:.%-]*)$/i.test(host)) return host;
    return this.#refuse(name, 'Set it to an address alone, such as 127.0.0.1, with no scheme or port.', text);
  }

  headerName(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined || /^[\w-]+$/.test(text)) return text?.toLowerCase();
    return this.#refuse(name, 'Set it to the name of one header, such as X-Real-IP.', text);
  }

  logLevel(name: string): string | undefined {
    const level = this.text(name)?.toLowerCase();
    if (level === undefined || LOG_LEVELS.includes(level)) return level;
    return this.#refuse(name, `Set it to one of ${LOG_LEVELS.join(', ')}.`, level);
  }

  origin(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const url = /^https?:\/\//i.test(text) && URL.canParse(text) ? new URL(text) : undefined;
    if (url && url.href === `${url.origin}/`) return url.origin;
    return this.#refuse(name, "Set it to the site's origin, such as https://example.com, with no path.");
  }

  databaseUrl(name: string): string | undefined {
    const text = this.text(name);
    // Taken as a file's name, either would start the app on a new, empty database.
    if (text && /^sqlite:(?:(?:\/\/)?~[\\/]|.*\?\w+=)/i.test(text)) {
      return this.#refuse(name, 'Give sqlite: a path alone, with no ~ for the home folder and no ?options.');
    }
    if (text === undefined || /^sqlite:(?!(?:\/\/)?$)/i.test(text)) return text;
    if (!/^postgres(?:ql)?:\/\//i.test(text)) {
      return this.#refuse(name, 'Set it to sqlite:<path>, such as sqlite:data/app.db, or a postgres:// URL.');
    }
    // The form for a Unix socket has a user and no host, which URL refuses.
    return (
      this.#serverUrl(name, text.replace('@/', '@localhost/'), 'postgres://user:password@host/name') && text
    );
  }

  smtpUrl(name: string): string | undefined {
    const text = this.text(name);
    if (text === undefined) return undefined;
    const example = 'smtp://user:password@host:587';
    if (/^smtps?:\/\/[^/]/i.test(text)) return this.#serverUrl(name, text, example);
    return this.#refuse(name, `Set it to an smtp:// or smtps:// URL, such as ${example}.`);
  }

  /** One of the app's own variables. It is read while the app is built, so a fault is thrown at once. */
  own(name: string, schema?: StandardSchemaV1): unknown {
    const value = this.raw(name);
    const result = schema?.['~standard'].validate(value);
    if (result instanceof Promise) {
      result.catch(() => {});
      throw new Problem(`The schema for ${name} is asynchronous. Give config.env a synchronous one.`);
    }
    if (result && !result.issues) return result.value;
    if (value === undefined) throw new Problem(`${name} is not set. Set it in the environment or in .env.`);
    if (!result) return value;
    throw new Problem(`${name} is not valid: ${result.issues?.map(({ message }) => message).join(' ')}`);
  }

  #serverUrl(name: string, text: string, example: string): string | undefined {
    // A bare # would end the URL in the middle of its password.
    if (URL.canParse(text) && !text.includes('#')) return text;
    return this.#refuse(name, `Write it as ${example}, with # / ? in the password as %23 %2F %3F.`);
  }

  /** `shown` is left out for a value that may hold a password. */
  #refuse(name: string, remedy: string, shown?: string): undefined {
    const state = shown === undefined ? 'not valid' : JSON.stringify(shown.slice(0, 60));
    this.problems.push(`${name} is ${state}. ${remedy}`);
    return undefined;
  }
}
