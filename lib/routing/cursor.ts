import { pathOf } from '../http/url.ts';
import type { Entry } from './entries.ts';
import { matchable } from './patterns.ts';
import type { RouteTable } from './table.ts';

export const BEFORE_FIRST = -1;

/** A request's place in the route table. */
export class Cursor {
  /** The order of the entry that was given last. */
  position = BEFORE_FIRST;
  /** The request's path, as patterns see it. */
  path = '';
  readonly #table: RouteTable;
  #url = '';
  #candidates: Entry[] = [];

  constructor(table: RouteTable) {
    this.#table = table;
  }

  /** The next entry that may match. The URL is given each time, since middleware may rewrite it. */
  advance(url: string): Entry | undefined {
    if (url !== this.#url) {
      this.#url = url;
      this.path = matchable(pathOf(url));
      this.#candidates = this.#table.candidates(this.path);
    }
    for (const entry of this.#candidates) {
      if (entry.order <= this.position) continue;
      this.position = entry.order;
      return entry;
    }
    return undefined;
  }

  remaining(): Entry[] {
    return this.#candidates.filter(({ order }) => order > this.position);
  }
}
