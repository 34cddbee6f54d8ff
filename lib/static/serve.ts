import { readFileSync } from 'node:fs';
import { extname, join, resolve } from 'node:path';
import type { NextFunction, Request, Response } from 'express';
import { contentType } from 'mime-types';
import serveStatic from 'serve-static';
import { listFiles } from '../files/list.ts';
import { fileError } from '../http/file.ts';
import { applyHeaders } from '../http/headers.ts';
import { locationOf } from '../http/normalize-paths.ts';
import { Reply } from '../http/reply.ts';
import { pathOf, searchOf } from '../http/url.ts';
import type { Asset, Assets } from './assets.ts';
import { COMPRESSED_FOLDER, isCompressible } from './compress.ts';

// A larger file is hashed only when a view asks for its URL.
const MAX_HASHED_BYTES = 1024 ** 2;
const MAX_HELD_FILE_BYTES = 256 * 1024;
const MAX_HELD_BYTES = 16 * 1024 ** 2;

// Build systems reset modification times, so a date is no evidence that a file is unchanged.
const OPTIONS = {
  fallthrough: false,
  dotfiles: 'allow',
  cacheControl: false,
  index: false,
  lastModified: false,
} as const;

/** The file that answers a request: the asset itself, or a copy that the build compressed. */
interface Variant {
  name: string;
  compressed: boolean;
  headers: Record<string, string>;
}

function lacksSlash(asset: Asset, req: Request): boolean {
  // Under a prefix, `req.url` is `/` whether or not the client sent that slash.
  if (req.baseUrl && asset.name === 'index.html') return pathOf(req.originalUrl) === req.baseUrl;
  return asset.name.endsWith('/index.html') && !/\/$|\.html$/.test(pathOf(req.url));
}

/** Serves assets through serve-static, and in production the small ones from memory. */
export class AssetServer {
  readonly #assets: Assets;
  readonly #folder: string;
  readonly #compressedFolder: string;
  readonly #copies: Set<string>;
  readonly #servePlain: ReturnType<typeof serveStatic>;
  readonly #serveCompressed: ReturnType<typeof serveStatic>;
  /** Contents by ETag. */
  readonly #held = new Map<string, Buffer>();
  #heldBytes = 0;

  constructor(assets: Assets, folder: string, root: string) {
    this.#assets = assets;
    this.#folder = folder;
    this.#compressedFolder = resolve(root, COMPRESSED_FOLDER);
    this.#copies = new Set(assets.live ? [] : listFiles(this.#compressedFolder));
    this.#servePlain = serveStatic(folder, OPTIONS);
    this.#serveCompressed = serveStatic(this.#compressedFolder, { ...OPTIONS, acceptRanges: false });
  }

  /** The reply to an ordinary request for a small file. Any other is for `serve`. */
  fromMemory(asset: Asset, req: Request): Reply | undefined {
    const asked = req.headers;
    if (this.#assets.live || asset.size > MAX_HELD_FILE_BYTES || lacksSlash(asset, req)) return undefined;
    if (asked.range || asked['if-match']) return undefined;
    try {
      const { name, compressed, headers } = this.#choose(asset, req);
      const etag = headers.etag as string;
      if (asked['if-none-match'])
        return asked['if-none-match'] === etag ? new Reply(304, headers, undefined) : undefined;
      let bytes = this.#held.get(etag);
      if (!bytes) {
        if (this.#heldBytes + asset.size > MAX_HELD_BYTES) return undefined;
        bytes = readFileSync(join(compressed ? this.#compressedFolder : this.#folder, name));
        this.#held.set(etag, bytes);
        this.#heldBytes += bytes.length;
      }
      if (!compressed) headers['accept-ranges'] = 'bytes';
      return new Reply(200, headers, bytes);
    } catch (error) {
      throw fileError(error);
    }
  }

  serve(asset: Asset, req: Request, res: Response, next: NextFunction): void {
    const { url } = req;
    if (lacksSlash(asset, req)) {
      res
        .status(301)
        .setHeader('location', locationOf(req, pathOf(url).replace(/\/?$/, '/')))
        .end();
      return;
    }
    const fail = (error: unknown): void => {
      req.url = url;
      next(fileError(error));
    };
    try {
      const { name, compressed, headers } = this.#choose(asset, req);
      applyHeaders(res, headers);
      // With no date to compare, serve-static would answer 412 where RFC 9110 has the header ignored.
      delete req.headers['if-unmodified-since'];
      req.url = `/${name.split('/').map(encodeURIComponent).join('/')}`;
      (compressed ? this.#serveCompressed : this.#servePlain)(req, res, fail);
    } catch (error) {
      fail(error);
    }
  }

  #choose(asset: Asset, req: Request): Variant {
    const version = /[?&]v=(\w+)/.exec(searchOf(req.url))?.[1];
    const compressible = this.#copies.size > 0 && isCompressible(asset.name, asset.size);
    const hash =
      version || compressible || asset.size <= MAX_HASHED_BYTES ? this.#assets.hash(asset) : undefined;
    const offered = compressible ? ['br', 'gzip'].filter((each) => this.#copies.has(`${hash}.${each}`)) : [];
    const encoding = req.headers.range ? undefined : offered.find((each) => req.acceptsEncodings(each));
    const headers: Variant['headers'] = {
      'content-type': contentType(extname(asset.name)) || 'application/octet-stream',
      'cache-control':
        version && version === hash ? 'public, max-age=31536000, immutable' : 'public, max-age=0',
    };
    if (offered.length > 0) headers.vary = 'Accept-Encoding';
    if (encoding) headers['content-encoding'] = encoding;
    if (hash) headers.etag = encoding ? `"${hash}-${encoding}"` : `"${hash}"`;
    return {
      name: encoding ? `${hash}.${encoding}` : asset.name,
      compressed: encoding !== undefined,
      headers,
    };
  }
}
