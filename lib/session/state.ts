import type { IncomingMessage } from 'node:http';
import type { Values } from './codec.ts';
import type { SessionCookie, SessionCookies } from './cookies.ts';
import { type Changes, StoredSession } from './store.ts';

/** Strings that follow one visitor from request to request. Names that start with `_` are reserved. */
export interface Session {
  /**
   * The value under a name, or undefined.
   *
   * @example
   * ```ts
   * const theme = c.session.get('theme') ?? 'light';
   * ```
   */
  get(name: string): string | undefined;
  /**
   * Keeps a value. It throws, and changes nothing, where the cookie would be over 4,096 bytes.
   *
   * @example
   * ```ts
   * c.session.set('theme', 'dark');
   * ```
   */
  set(name: string, value: string): void;
  /**
   * Removes one value.
   *
   * @example
   * ```ts
   * c.session.delete('theme');
   * ```
   */
  delete(name: string): void;
  /**
   * Removes every value. Call it at logout.
   *
   * @example
   * ```ts
   * c.session.clear();
   * ```
   */
  clear(): void;
  /**
   * Every name with its value.
   *
   * @example
   * ```ts
   * const values = Object.fromEntries(c.session.entries());
   * ```
   */
  entries(): [string, string][];
  /**
   * Keeps the values under a new id, or in a newly dated cookie. Call it at login.
   *
   * @example
   * ```ts
   * c.session.regenerate();
   * c.session.set('userId', '42');
   * ```
   */
  regenerate(): void;
}

const FLASH = '_flash';

/** One request's session. */
export class SessionState implements Session {
  /** Whether the reply depends on the session. */
  used = false;
  readonly #cookies: SessionCookies;
  readonly #req: IncomingMessage;
  readonly #stored: StoredSession | undefined;
  /** The cookie that the request came with. */
  #received: SessionCookie | undefined;
  #current: Values | undefined;
  /** Undefined while there is nothing to send or store. */
  #changes: Changes | undefined;
  #cleared = false;
  #saveStarted = false;
  #shownFlash: string | undefined;

  constructor(cookies: SessionCookies, req: IncomingMessage) {
    this.#cookies = cookies;
    this.#req = req;
    this.#stored = cookies.store && new StoredSession(cookies.store, cookies.lifetime);
  }

  get(name: string): string | undefined {
    return this.#values().get(name);
  }

  set(name: string, value: string): void {
    if (name.startsWith('_'))
      throw new TypeError(`Session names that start with _ are reserved. Rename "${name}".`);
    if (typeof value !== 'string')
      throw new TypeError(`The session holds only strings. Convert the value of "${name}".`);
    this.#put(name, value);
  }

  delete(name: string): void {
    if (this.#values().delete(name)) this.#change().set(name, undefined);
  }

  clear(): void {
    for (const [name] of this.entries()) this.delete(name);
    if (!this.#stored || !this.#received) return;
    // A copy of the old cookie must not follow this visitor into their next session.
    this.#stored.changeId();
    this.#cleared = true;
    this.#changes = new Map(this.#values());
  }

  entries(): [string, string][] {
    return [...this.#values()].filter(([name]) => !name.startsWith('_'));
  }

  regenerate(): void {
    this.#values();
    this.#stored?.changeId();
    this.#change();
  }

  setFlash(message: string): void {
    this.#put(FLASH, message);
  }

  /** The waiting message, which later requests will not see. */
  takeFlash(): string | undefined {
    this.#shownFlash = this.get(FLASH) ?? this.#shownFlash;
    this.delete(FLASH);
    return this.#shownFlash;
  }

  /** With a store, fetches the data. */
  async load(): Promise<void> {
    for (const cookie of this.#cookies.read(this.#req)) {
      const id = cookie.values.get('_id');
      const values = id === undefined ? undefined : await this.#stored?.load(id);
      if (values) return void this.#open({ ...cookie, values });
    }
  }

  /** With a store, writes what has changed, once. Gives undefined where there is nothing to wait for. */
  save(): Promise<void> | undefined {
    if (!this.#stored || !this.used || !this.#changes || this.#saveStarted) return undefined;
    this.#saveStarted = true;
    return this.#stored.save(this.#changes, this.#cleared).then((values) => {
      if (values) this.#current = values;
      // The visitor may have a newer cookie by now, which this reply must not replace.
      else this.#changes = undefined;
    });
  }

  /** The Set-Cookie values to send, if any. */
  cookies(): string[] | undefined {
    const values = this.#values();
    if (!this.#changes || (values.size === 0 && !this.#received)) return undefined;
    const content = this.#stored && values.size > 0 ? new Map([['_id', this.#stored.id]]) : values;
    return this.#cookies.write(this.#req, content, this.#received);
  }

  #change(): Changes {
    this.#changes ??= new Map();
    return this.#changes;
  }

  #put(name: string, value: string): void {
    const values = this.#values();
    if (values.get(name) === value) return;
    this.#cookies.checkSize(new Map(values).set(name, value));
    values.set(name, value);
    this.#change().set(name, value);
  }

  #open(cookie: SessionCookie | undefined): Values {
    this.#received = cookie;
    if (cookie?.stale) this.#change();
    this.#current = cookie?.values ?? new Map();
    return this.#current;
  }

  #values(): Values {
    this.used = true;
    // With a store, a session that `load` did not find is empty.
    return this.#current ?? this.#open(this.#stored ? undefined : this.#cookies.read(this.#req)[0]);
  }
}
