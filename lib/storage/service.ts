import { Readable } from 'node:stream';
import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { Context } from '../context/context.ts';
import type { OpenedFile, RequestStorage, Storage, StoredFile } from '../context/storage.ts';
import type { Engine } from '../db/engine.ts';
import { createKysely } from '../db/kysely.ts';
import type { Db } from '../db/types.ts';
import { IN_MEMORY, isPostgresUrl, sqliteFile } from '../db/url.ts';
import { UploadedFile } from '../forms/uploaded-file.ts';
import { HttpError } from '../http/http-error.ts';
import type { Reply } from '../http/reply.ts';
import { Problem } from '../problem.ts';
import { safeName } from './file-name.ts';
import { type FileRow, Files } from './files.ts';
import { Images } from './images.ts';
import { mediaTypeOf } from './media-type.ts';
import { type Repeating, repeat } from './repeat.ts';
import { type Content, replyWith } from './reply.ts';
import { blobSource, CHUNK_BYTES, collect, fileSource, type Source } from './source.ts';
import { sqliteThread } from './sqlite-thread.ts';
import { sweep } from './sweep.ts';

const TEMPORARY_MS = 24 * 3_600_000;
const SWEEP_EVERY_MS = 60_000;
/** Listing a bucket costs money, so it is done hourly. */
const THOROUGH_EVERY = 60;
/** Time for an app to move an id from one row to another without a transaction, and for downloads to end. */
const GRACE_MS = 5 * 60_000;
const CACHE_BYTES = 16 * 1024 ** 2;

function sourceOf(file: unknown): Source {
  if (file instanceof UploadedFile) return fileSource(file.path, file.size);
  if (file instanceof Blob && 'name' in file) return blobSource(file);
  throw new Problem(
    "storage.save needs an upload, from field.file() or field.image(), or a File: new File([bytes], 'name.pdf').",
  );
}

function checkId(id: unknown, method: string): asserts id is string {
  if (typeof id !== 'string')
    throw new Problem(`storage.${method} needs the id that save gave, which is a string.`);
}

/** A misspelt `db` or `width` would otherwise be ignored. */
function checkOptions(options: object, method: string, names: string[]): void {
  if ('selectFrom' in options) throw new Problem(`Give storage.${method} its transaction as { db: trx }.`);
  const unknown = Object.keys(options).find((name) => !names.includes(name));
  if (unknown)
    throw new Problem(`storage.${method} has no option "${unknown}". It has ${names.join(' and ')}.`);
}

const describe = ({ id, name, type, size }: FileRow): StoredFile => ({ id, name, type, size });

/** What `c.storage` and `app.storage` load on first use. */
export class StorageService implements Storage {
  readonly files: Files;
  readonly #log: Logger;
  readonly #images: Images;
  /** Small files, by their hash. The row is still read each time, so a deleted file is never sent. */
  readonly #cache = new LRUCache<string, Buffer>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ length }) => length + 512,
  });
  readonly #content: Content = {
    whole: (file) =>
      file.size > CHUNK_BYTES ? undefined : (this.#cache.get(file.sha256) ?? this.#load(file)),
    read: (file, start, end) => this.files.read(file, start, end),
  };
  readonly #thread: Engine | undefined;
  #sweeping: Repeating | undefined;

  constructor(config: Config, db: Db, log: Logger) {
    const { databaseUrl, root } = config;
    const file = isPostgresUrl(databaseUrl) ? undefined : sqliteFile(databaseUrl, root);
    this.#thread = file && file !== IN_MEMORY ? sqliteThread(file, root) : undefined;
    this.files = new Files(db, config, this.#thread && createKysely(this.#thread));
    this.#log = log;
    this.#images = new Images(this.files, config.root);
  }

  async save(file: UploadedFile | File, options: Parameters<Storage['save']>[1] = {}): Promise<StoredFile> {
    checkOptions(options, 'save', ['db', 'temporary']);
    const source = sourceOf(file);
    const name = safeName(file.name);
    const type = await mediaTypeOf(source, name);
    const expiresAt = options.temporary ? new Date(Date.now() + TEMPORARY_MS) : undefined;
    return describe(await this.files.add(this.#dbOf(options), source, { name, type, expiresAt }));
  }

  async open(id: string): Promise<OpenedFile | undefined> {
    checkId(id, 'open');
    const { files } = this;
    const file = await files.find(id);
    return (
      file && {
        ...describe(file),
        stream: () => Readable.from(files.read(file), { objectMode: false }),
        bytes: () => collect(files.read(file), file.size),
      }
    );
  }

  async delete(id: string, options: { db?: Db } = {}): Promise<boolean> {
    checkId(id, 'delete');
    checkOptions(options, 'delete', ['db']);
    const db = this.#dbOf(options);
    const places = await this.files.remove(db, id);
    try {
      if (!db.isTransaction) for (const place of places) await this.files.purge(place);
    } catch (error) {
      this.#log.warn({ err: error }, 'the bytes of a deleted file are left for the next sweep');
    }
    return places.length > 0;
  }

  async reply(c: Context, ...[id, options = {}]: Parameters<RequestStorage['reply']>): Promise<Reply> {
    checkOptions(options, 'reply', ['download', 'width']);
    if (id === null || id === undefined) throw new HttpError(404);
    checkId(id, 'reply');
    const { width, download } = options;
    const file = await (width === undefined ? this.files.find(id) : this.#images.resized(id, width));
    if (!file) throw new HttpError(404);
    return replyWith(c, file, this.#content, download);
  }

  startSweeping(): void {
    let runs = 0;
    this.#sweeping ??= repeat(SWEEP_EVERY_MS, async (signal) => {
      try {
        const now = new Date(Date.now() - GRACE_MS);
        await sweep(this.files, { now, thorough: runs++ % THOROUGH_EVERY === 0, signal });
      } catch (error) {
        if (!signal.aborted) this.#log.error({ err: error }, 'stored files could not be swept');
      }
    });
  }

  async close(): Promise<void> {
    const stopped = this.#sweeping?.stop();
    this.files.bucket?.bucket.close();
    await stopped;
    await this.#thread?.close();
  }

  /** Without the caller's plugins, which might rename our columns. */
  #dbOf({ db }: { db?: Db }): Db {
    return db?.withoutPlugins() ?? this.files.db;
  }

  async #load(file: FileRow): Promise<Buffer> {
    const bytes = await collect(this.files.read(file), file.size);
    this.#cache.set(file.sha256, bytes);
    return bytes;
  }
}
