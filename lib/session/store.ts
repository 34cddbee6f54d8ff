import { randomBytes } from 'node:crypto';
import type { Cache } from '../cache/cache.ts';
import type { Values } from './codec.ts';

export type Store = Pick<Cache, 'get' | 'set' | 'delete'>;

/** The names that one request set, or with undefined deleted. */
export type Changes = Map<string, string | undefined>;

const dataKey = (id: string): string => `session:${id}`;
const endedKey = (id: string): string => `session-ended:${id}`;
// Long enough for the requests that were under way when the session ended.
const ENDED_SECONDS = 300;

const newId = (): string => randomBytes(24).toString('base64url');

/** The stored data of one request's session. Other requests may change or end it meanwhile. */
export class StoredSession {
  readonly #store: Store;
  readonly #lifetime: number;
  /** The id that the request came with. */
  #oldId: string | undefined;
  /** The id that it leaves with, once that is known. */
  #id: string | undefined;

  constructor(store: Store, lifetime: number) {
    this.#store = store;
    this.#lifetime = lifetime;
  }

  get id(): string {
    this.#id ??= newId();
    return this.#id;
  }

  /** An id that the store does not know is never taken up. */
  async load(id: string): Promise<Values | undefined> {
    const values = await this.#read(id);
    if (values) this.#oldId = this.#id = id;
    return values;
  }

  /** Makes the id that the request came with useless, once the session is saved. */
  changeId(): void {
    this.#id = undefined;
  }

  /**
   * Applies the changes to what is stored now, or with `cleared` to nothing, and gives the result. Gives
   * undefined where another request has ended the session, so that the changes count for nothing.
   */
  async save(changes: Changes, cleared: boolean): Promise<Values | undefined> {
    const oldId = this.#oldId;
    const keepsId = oldId !== undefined && oldId === this.#id;
    const stored = oldId === undefined || cleared ? undefined : await this.#read(oldId);
    if (keepsId && !stored) {
      if (await this.#hasEnded(oldId)) return undefined;
      // It expired or was emptied. An id that has been out of the store never comes back.
      this.changeId();
    }
    const values: Values = stored ?? new Map();
    for (const [name, value] of changes) {
      if (value === undefined) values.delete(name);
      else values.set(name, value);
    }
    if (values.size > 0) await this.#store.set(dataKey(this.id), [...values], { ttlSeconds: this.#lifetime });
    if (oldId === undefined) return values;
    // One request marks and then deletes; the other writes and then looks. So no order of the two revives an id.
    if (!keepsId) await this.#store.set(endedKey(oldId), true, { ttlSeconds: ENDED_SECONDS });
    const ended = oldId === this.#id && (await this.#hasEnded(oldId));
    if (ended || !keepsId || values.size === 0) await this.#store.delete(dataKey(oldId));
    return ended ? undefined : values;
  }

  async #read(id: string): Promise<Values | undefined> {
    const entries = await this.#store.get(dataKey(id));
    return Array.isArray(entries) ? new Map(entries) : undefined;
  }

  async #hasEnded(id: string): Promise<boolean> {
    return (await this.#store.get(endedKey(id))) === true;
  }
}
