import { randomBytes } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import type { Values } from './codec.ts';
import type { SessionCookies } from './cookies.ts';

/** Strings that follow one visitor from request to request. Names that start with `_` are reserved. */
export interface Session {
  get(name: string): string | undefined;
  /** Throws, and changes nothing, where the cookie would be over 4,096 bytes. */
  set(name: string, value: string): void;
  delete(name: string): void;
  clear(): void;
  entries(): [string, string][];
  /** Keeps the values under a new id, or in a newly dated cookie. Call it at login. */
  regenerate(): void;
}

const FLASH = '_flash';
const storeKey = (id: string): string => `session:${id}`;

/** One request's session. */
export class SessionState implements Session {
  /** Whether the reply depends on the session. */
  used = false;
  readonly #cookies: SessionCookies;
  readonly #req: IncomingMessage;
  #opened: Values | undefined;
  #hadCookie = false;
  #changed = false;
  #saved = false;
  #shownFlash: string | undefined;
  /** With a store: the id that the request came with, and the one that it leaves with. */
  #oldId: string | undefined;
  #id: string | undefined;

  constructor(cookies: SessionCookies, req: IncomingMessage) {
    this.#cookies = cookies;
    this.#req = req;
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
    if (this.#values().delete(name)) this.#changed = true;
  }

  clear(): void {
    for (const [name] of this.entries()) this.delete(name);
    // A copy of the old cookie must not follow this visitor into their next session.
    this.#id = undefined;
    if (this.#oldId) this.#changed = true;
  }

  entries(): [string, string][] {
    return [...this.#values()].filter(([name]) => !name.startsWith('_'));
  }

  regenerate(): void {
    this.#values();
    this.#id = undefined;
    this.#changed = true;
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

  /** With a store, fetches the data. An id that the store does not know is never taken up. */
  async load(): Promise<void> {
    const cookie = this.#cookies.read(this.#req);
    const id = cookie?.values.get('_id');
    this.#opened = new Map();
    const entries = id === undefined ? undefined : await this.#cookies.store?.get(storeKey(id));
    if (!cookie || !Array.isArray(entries)) return;
    this.#opened = new Map(entries);
    this.#oldId = this.#id = id;
    this.#hadCookie = true;
    this.#changed = cookie.stale;
  }

  /** With a store, writes what has changed, once. Gives undefined where there is nothing to wait for. */
  save(): Promise<unknown> | undefined {
    const { store, lifetime } = this.#cookies;
    if (!store || !this.used || !this.#changed || this.#saved) return undefined;
    this.#saved = true;
    const id = this.#currentId();
    const oldId = this.#oldId;
    return Promise.all([
      id && store.set(storeKey(id), [...this.#values()], { ttlSeconds: lifetime }),
      oldId && oldId !== id && store.delete(storeKey(oldId)),
    ]);
  }

  /** The Set-Cookie value to send, if any. */
  cookie(): string | undefined {
    if (!this.used || !this.#changed) return undefined;
    const values = this.#values();
    if (values.size === 0 && !this.#hadCookie) return undefined;
    const id = this.#cookies.store && this.#currentId();
    return this.#cookies.write(this.#req, id ? new Map([['_id', id]]) : values);
  }

  #currentId(): string | undefined {
    if (this.#values().size === 0) return undefined;
    this.#id ??= randomBytes(24).toString('base64url');
    return this.#id;
  }

  #put(name: string, value: string): void {
    const values = this.#values();
    if (values.get(name) === value) return;
    this.#cookies.checkSize(new Map(values).set(name, value));
    values.set(name, value);
    this.#changed = true;
  }

  #values(): Values {
    this.used = true;
    if (this.#opened) return this.#opened;
    // A request refused before its stored session was loaded has an empty one.
    const cookie = this.#cookies.store ? undefined : this.#cookies.read(this.#req);
    this.#hadCookie = cookie !== undefined;
    this.#changed = cookie?.stale ?? false;
    this.#opened = cookie?.values ?? new Map();
    return this.#opened;
  }
}
