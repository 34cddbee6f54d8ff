import { createHash } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { listFiles } from '../files/list.ts';
import { Problem } from '../problem.ts';
import { isScript, scriptsNamedIn } from './imports.ts';

/** A file of the static folder. */
export interface Asset {
  name: string;
  size: number;
  modified: number;
  hash?: string;
  /** For a script, the other scripts that it names. */
  imports?: string[];
}

// Hashing a file stops the event loop for as long as it takes to read.
const MAX_HASHED_BYTES = 16 * 1024 ** 2;

/** The part of the static folder that `dev` and `build` compile browser code into. */
export const BUILT_FOLDER = 'built';

/** Dotfiles are never served, except those that other services look for. */
export function isPublic(name: string): boolean {
  return name
    .split('/')
    .every((segment, at) => /^[^.\\\0][^\\\0]*$/.test(segment) || (at === 0 && segment === '.well-known'));
}

export function contentHash(bytes: Uint8Array): string {
  return createHash('sha256').update(bytes).digest('hex').slice(0, 12);
}

function decode(path: string): string {
  try {
    return decodeURIComponent(path);
  } catch {
    return '';
  }
}

/** The files of the static folder. They are listed once, so that a page costs no `stat`, unless `live`. */
export class Assets {
  readonly folder: string | undefined;
  readonly live: boolean;
  /** Where the app is mounted. */
  prefix = '';
  /** For tests, where nothing has compiled the browser code. */
  allowUnbuilt = false;
  #known = new Map<string, Asset>();
  #urls = new Map<string, string>();
  /** The asset for each decoded path that has one: its own, or for a folder its index.html. */
  #byPath = new Map<string, Asset>();

  constructor(folder: string | undefined, live: boolean) {
    this.folder = folder;
    this.live = live;
    this.reload();
  }

  reload(): void {
    this.#known = new Map();
    this.#byPath = new Map();
    this.#urls = new Map();
    for (const name of this.#list()) {
      const asset = this.#stat(name);
      if (!asset) continue;
      this.#byPath.set(`/${name}`, asset);
      if (basename(name) !== 'index.html') continue;
      const folder = `/${name.slice(0, -'index.html'.length)}`;
      this.#byPath.set(folder, asset).set(folder.slice(0, -1) || '/', asset);
    }
  }

  names(): string[] {
    return this.live ? this.#list() : [...this.#known.keys()];
  }

  /** The asset that answers the path of a URL. */
  find(path: string): Asset | undefined {
    const decoded = path.includes('%') ? decode(path) : path;
    if (!this.live) return this.#byPath.get(decoded);
    if (!decoded.startsWith('/')) return undefined;
    return this.#stat(decoded.slice(1)) ?? this.#stat(`${decoded.replace(/\/?$/, '/')}index.html`.slice(1));
  }

  answers(path: string): boolean {
    return this.find(path) !== undefined;
  }

  /** Undefined for a file that is too large to hash. */
  hash(asset: Asset): string | undefined {
    if (asset.size > MAX_HASHED_BYTES) return undefined;
    asset.hash ??= contentHash(readFileSync(join(this.folder ?? '', asset.name)));
    return asset.hash;
  }

  /** A URL that changes with the file's content, and so can be cached for a year. */
  url(name: string): string {
    const known = this.#urls.get(name);
    if (known) return this.prefix + known;
    const relative = name.replace(/^\//, '');
    const asset = this.live ? this.#stat(relative) : this.#known.get(relative);
    if (!asset) {
      const compiled = relative.startsWith(`${BUILT_FOLDER}/`);
      if (compiled && this.allowUnbuilt) return `${this.prefix}/${relative}`;
      const build = compiled ? ' If it is compiled from client/, run npm run build.' : '';
      const folder = this.folder ? `${basename(this.folder)}/` : 'a folder given to createApp as `static`';
      throw new Problem(
        `There is no asset ${JSON.stringify(name)}. Correct the name, or add the file to ${folder}.${build}`,
      );
    }
    const version = this.#isImported(asset) ? undefined : this.hash(asset);
    const path = `/${relative.split('/').map(encodeURIComponent).join('/').replaceAll("'", '%27')}`;
    const url = version ? `${path}?v=${version}` : path;
    if (!this.live) this.#urls.set(name, url);
    return this.prefix + url;
  }

  /** A browser runs a module once for each URL, so one that another imports must keep its plain URL. */
  #isImported({ name }: Asset): boolean {
    if (!isScript(name)) return false;
    return this.names().some((each) => {
      const other =
        each !== name && isScript(each) ? (this.live ? this.#stat(each) : this.#known.get(each)) : undefined;
      if (!other || other.size > MAX_HASHED_BYTES) return false;
      other.imports ??= scriptsNamedIn(this.folder ?? '', each);
      // An absolute path starts with the prefix where the app is mounted.
      return other.imports.includes(name) || other.imports.includes(`${this.prefix}/${name}`.slice(1));
    });
  }

  #list(): string[] {
    return this.folder ? listFiles(this.folder).filter(isPublic) : [];
  }

  #stat(name: string): Asset | undefined {
    if (!this.folder || !isPublic(name)) return undefined;
    try {
      const stats = statSync(join(this.folder, name), { throwIfNoEntry: false });
      if (!stats?.isFile()) return undefined;
      const known = this.#known.get(name);
      if (known?.modified === stats.mtimeMs && known.size === stats.size) return known;
      const asset = { name, size: stats.size, modified: stats.mtimeMs };
      this.#known.set(name, asset);
      return asset;
    } catch {
      // The name is too long, or runs through a file.
      return undefined;
    }
  }
}
