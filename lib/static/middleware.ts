import { resolve } from 'node:path';
import type { RequestHandler } from 'express';
import { isGetOrHead } from '../http/methods.ts';
import { pathOf } from '../http/url.ts';
import { Assets } from './assets.ts';
import { AssetServer } from './serve.ts';

/**
 * Express middleware that serves a folder. The files are listed once, unless `live`. `url(name)` gives a URL
 * with a content hash, which is cached for a year.
 *
 * @example
 * ```ts
 * const files = staticFiles('public');
 * express().use(files).get('/logo', (_req, res) => res.redirect(files.url('logo.svg')));
 * ```
 */
export function staticFiles(
  folder: string,
  options: { live?: boolean } = {},
): RequestHandler & { url(name: string): string } {
  const assets = new Assets(resolve(folder), options.live ?? false);
  const server = new AssetServer(assets, resolve(folder), process.cwd());
  const staticFiles: RequestHandler = (req, res, next) => {
    const asset = isGetOrHead(req.method) ? assets.find(pathOf(req.url)) : undefined;
    if (asset) server.serve(asset, req, res, next);
    else next();
  };
  return Object.assign(staticFiles, { url: (name: string) => assets.url(name) });
}
