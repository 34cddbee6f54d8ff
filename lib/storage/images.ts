import { createRequire } from 'node:module';
import { join } from 'node:path';
import { LRUCache } from 'lru-cache';
import type { Sharp, SharpOptions } from 'sharp';
import { constraintViolation } from '../db/errors.ts';
import { IMAGE_TYPES, MAX_PIXELS } from '../files/image.ts';
import { HttpError } from '../http/http-error.ts';
import { codeOf, messageOf, Problem } from '../problem.ts';
import type { FileRow, Files } from './files.ts';
import { blobSource, collect } from './source.ts';
import { Turns } from './turns.ts';

/** The only widths that copies have, so that a visitor cannot ask for thousands. */
export const WIDTHS = [32, 48, 64, 100, 128, 160, 200, 256, 300, 400, 500, 640, 800, 1024, 1200, 1600, 2048];
/** WebP's limit. */
const MAX_HEIGHT = 16_383;
const MAX_BYTES = 100 * 1024 ** 2;
const RESIZE_SECONDS = 20;

type LoadImage = (input: Buffer, options: SharpOptions) => Sharp;

/** From the app's folder, since it is the app's dependency and is never bundled. */
export function loadSharp(root: string): LoadImage {
  try {
    return createRequire(join(root, 'package.json'))('sharp');
  } catch (error) {
    const state = codeOf(error) === 'MODULE_NOT_FOUND' ? 'is not installed' : 'cannot be loaded here';
    throw new Problem(
      `Resizing an image needs the package sharp, which ${state}. Run: npm install --save-prod sharp`,
      { cause: error },
    );
  }
}

function nearestWidth(wanted: number): number {
  if (typeof wanted !== 'number' || !(wanted > 0))
    throw new HttpError(400, 'The width of an image must be a number above 0.');
  return WIDTHS.find((width) => width >= wanted) ?? Math.max(...WIDTHS);
}

/** Makes each resized copy once, and stores it beside the original. */
export class Images {
  readonly #files: Files;
  readonly #root: string;
  readonly #turns = new Turns(2);
  readonly #making = new Map<string, Promise<FileRow | undefined>>();
  /** Why each of these files could not be decoded, so that asking again costs nothing. */
  readonly #refusals = new LRUCache<string, HttpError>({ max: 1000, ttl: 600_000 });

  constructor(files: Files, root: string) {
    this.#files = files;
    this.#root = root;
  }

  async resized(id: string, wanted: number): Promise<FileRow | undefined> {
    const width = nearestWidth(wanted);
    const stored = await this.#files.find(id, width);
    if (stored) return stored;
    const key = `${id} ${width}`;
    const making = this.#making.get(key) ?? this.#make(id, width).finally(() => this.#making.delete(key));
    this.#making.set(key, making);
    return making;
  }

  async #make(id: string, width: number): Promise<FileRow | undefined> {
    const files = this.#files;
    const original = await files.find(id);
    if (!original) return undefined;
    if (!IMAGE_TYPES.some((type) => type === original.type))
      throw new HttpError(422, 'Only a JPEG, PNG, GIF, WebP or AVIF image can be resized.');
    if (original.size > MAX_BYTES) throw new HttpError(422, 'An image of over 100 MiB cannot be resized.');
    const format = original.type === 'image/jpeg' ? 'jpeg' : original.type === 'image/png' ? 'png' : 'webp';
    const type = `image/${format}`;
    const name = type === original.type ? original.name : `${original.name.replace(/\.\w+$/, '')}.webp`;
    const bytes = await this.#turns.take(() => this.#resize(original, width, format));
    try {
      return await files.add(files.db, blobSource(new Blob([bytes])), { name, type, copyOf: { id, width } });
    } catch (error) {
      // Another process has made the copy, or deleted the original.
      if (constraintViolation(error)) return files.find(id, width);
      throw error;
    }
  }

  async #resize(original: FileRow, width: number, format: 'jpeg' | 'png' | 'webp'): Promise<Buffer> {
    const known = this.#refusals.get(original.id);
    if (known) throw known;
    const sharp = loadSharp(this.#root);
    const input = await collect(this.#files.read(original), original.size);
    try {
      // sharp leaves out all metadata, and with it the place where a photo was taken.
      return await sharp(input, { limitInputPixels: MAX_PIXELS, failOn: 'error' })
        .rotate()
        .resize({ width, height: MAX_HEIGHT, fit: 'inside', withoutEnlargement: true })
        .toFormat(format)
        .timeout({ seconds: RESIZE_SECONDS })
        .toBuffer();
    } catch (error) {
      const reason = /pixel limit|timeout/.test(messageOf(error))
        ? `is too large to resize. The limit is ${MAX_PIXELS / 1e6} megapixels.`
        : 'is damaged, and cannot be resized.';
      const refusal = new HttpError(422, `This image ${reason}`, { cause: error });
      this.#refusals.set(original.id, refusal);
      throw refusal;
    }
  }
}
