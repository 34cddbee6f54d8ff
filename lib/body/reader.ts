import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { parse as parseContentType } from 'content-type';
import type { Request } from 'express';
import type { Logger } from 'pino';
import { decodeText } from '../files/text.ts';
import type { FormParts } from '../forms/form.ts';
import type { UploadedFile } from '../forms/uploaded-file.ts';
import { groupMessages, type Output, pathOf, type Schema, validate } from '../forms/validate.ts';
import { HttpError, quoted } from '../http/http-error.ts';
import { bodyTooLarge, type Limits } from '../http/limits.ts';
import { parseUrlEncoded } from '../http/url-encoded.ts';
import type { Locale } from '../locale/locale.ts';
import { parseJson } from './json.ts';
import { multipartBytes, Upload } from './multipart.ts';
import { bodyChunks, hasBody, isCompressed, peekBody, refuseLargeContentLength } from './raw.ts';

/** The request's body, read only when asked for. */
export interface RequestBody {
  /**
   * The body as JSON. Malformed JSON is 400. With a schema, the wrong shape is 422.
   *
   * @example
   * ```ts
   * const { title } = await c.body.json(z.object({ title: z.string() }));
   * ```
   */
  json(): Promise<unknown>;
  json<S extends Schema>(schema: S): Promise<Output<S>>;
  /**
   * The body as text, in the charset that Content-Type names, or else UTF-8.
   *
   * @example
   * ```ts
   * const csv = await c.body.text();
   * ```
   */
  text(): Promise<string>;
  /**
   * The bytes of the body, as a webhook's signature needs them. Other readers can still read it afterwards.
   *
   * @example
   * ```ts
   * const payload = await c.body.bytes();
   * ```
   */
  bytes(): Promise<Buffer>;
  /**
   * The bytes as they arrive, which can be read only once. `maxBytes` replaces the body limit.
   *
   * @example
   * ```ts
   * let size = 0;
   * for await (const chunk of c.body.stream({ maxBytes: 1024 ** 3 })) size += chunk.length;
   * ```
   */
  stream(options?: { maxBytes?: number }): Readable;
  /**
   * The files of a multipart form, in the order sent.
   *
   * @example
   * ```ts
   * const names = (await c.body.files()).map((file) => file.name);
   * ```
   */
  files(): Promise<UploadedFile[]>;
}

export const URL_ENCODED = 'application/x-www-form-urlencoded';
const MAX_REPORTED_ISSUES = 100;

export class BodyReader implements RequestBody {
  readonly #req: Request;
  readonly #limits: Limits;
  readonly #failRequest: (error: Error) => void;
  readonly #locale: (() => Locale) | undefined;
  #peeked: Promise<Buffer> | undefined;
  #bytes: Promise<Buffer> | undefined;
  #form: Promise<FormParts> | undefined;
  #upload: Upload | undefined;

  constructor(req: Request, limits: Limits, failRequest: (error: Error) => void, locale?: () => Locale) {
    this.#locale = locale;
    this.#failRequest = failRequest;
    this.#req = req;
    this.#limits = limits;
  }

  /** The media type in lower case, or ''. */
  get type(): string {
    const header = this.#req.headers['content-type'] ?? '';
    return header === URL_ENCODED ? header : (header.split(';', 1)[0] as string).trim().toLowerCase();
  }

  /** Whether Express middleware, such as `express.json()`, has read the body into `req.body`. */
  get parsedElsewhere(): boolean {
    return this.#req.readableEnded && this.#req.body !== undefined;
  }

  /** The body as sent, or its start where it is over the limit. It stays in the request for other readers. */
  peek(): Promise<Buffer> {
    if (!this.#peeked) this.#refuseSecondRead();
    this.#peeked ??= peekBody(this.#req, this.#limits.bodyBytes);
    return this.#peeked;
  }

  bytes(): Promise<Buffer> {
    this.#bytes ??= this.#readBytes();
    return this.#bytes;
  }

  async text(): Promise<string> {
    if (this.parsedElsewhere && typeof this.#req.body === 'string') return this.#req.body;
    const charset = this.#charset();
    const text = decodeText(await this.bytes(), charset);
    if (text !== undefined) return text;
    throw new HttpError(
      400,
      `The body is not ${charset.toUpperCase()} text. Send UTF-8, or name its charset in Content-Type.`,
    );
  }

  json(): Promise<unknown>;
  json<S extends Schema>(schema: S): Promise<Output<S>>;
  async json(schema?: Schema): Promise<unknown> {
    const parsed =
      this.parsedElsewhere && typeof this.#req.body === 'object' && !Buffer.isBuffer(this.#req.body);
    const value = parsed ? this.#req.body : parseJson(await this.text(), this.#limits.jsonDepth);
    if (!schema) return value;
    const result = await validate(schema, value, this.#locale?.());
    if (!result.issues) return result.value;
    const issues = result.issues.slice(0, MAX_REPORTED_ISSUES);
    const errors = groupMessages(issues.map((issue) => [pathOf(issue), issue.message]));
    const [name, [message] = []] = Object.entries(errors)[0] ?? ['_form'];
    const where = name === '_form' ? '' : ` at ${quoted(name)}`;
    throw new HttpError(422, `The JSON has the wrong shape${where}: ${message}`, { errors });
  }

  stream({ maxBytes = this.#limits.bodyBytes }: { maxBytes?: number } = {}): Readable {
    refuseLargeContentLength(this.#req, maxBytes);
    const stream = Readable.from(this.#chunks(maxBytes), { objectMode: false });
    // `pipe` listens for no error, so a client that left or sent too much would end the process.
    return stream.on('error', (error) => {
      if (stream.listenerCount('error') === 1 && error.name !== 'AbortError') this.#failRequest(error);
    });
  }

  async files(): Promise<UploadedFile[]> {
    return (await this.form()).files;
  }

  /** The fields and files of a URL-encoded, multipart or JSON body. Any other body has none. */
  form(): Promise<FormParts> {
    this.#form ??= this.#readForm();
    return this.#form;
  }

  release(log: Logger): void {
    this.#upload?.remove().catch((error) => log.error({ err: error }, 'could not remove an upload'));
    this.#upload = undefined;
  }

  async #readBytes(): Promise<Buffer> {
    const req = this.#req;
    const { bodyBytes } = this.#limits;
    if (this.parsedElsewhere && Buffer.isBuffer(req.body)) return req.body;
    if (!hasBody(req)) return Buffer.alloc(0);
    refuseLargeContentLength(req, bodyBytes);
    const raw = await this.peek();
    if (raw.length > bodyBytes) throw bodyTooLarge(bodyBytes);
    return isCompressed(req) ? buffer(bodyChunks(req, bodyBytes, raw)) : raw;
  }

  async *#chunks(limit: number): AsyncGenerator<Buffer> {
    if (!hasBody(this.#req)) return;
    const peeked = await this.#peeked;
    const whole = peeked && peeked.length <= this.#limits.bodyBytes ? peeked : undefined;
    if (!peeked) this.#refuseSecondRead();
    yield* bodyChunks(this.#req, limit, whole);
  }

  async #readForm(): Promise<FormParts> {
    const { type } = this;
    const req = this.#req;
    let fields: unknown = {};
    if (this.parsedElsewhere && typeof req.body === 'object' && !Buffer.isBuffer(req.body)) fields = req.body;
    else if (!hasBody(req)) fields = {};
    else if (type === URL_ENCODED) fields = await this.#readUrlEncoded();
    else if (type === 'application/json' || type.endsWith('+json')) fields = await this.#readJsonForm();
    else if (type === 'multipart/form-data') {
      const limit = multipartBytes(this.#limits);
      refuseLargeContentLength(req, limit);
      this.#upload = new Upload(this.#limits);
      return this.#upload.read(req.headers, this.#chunks(limit));
    } else return { fields: {}, files: [], ignored: true };
    if (typeof fields !== 'object' || fields === null || Array.isArray(fields)) {
      throw new HttpError(422, 'The JSON has the wrong shape: send an object with a key for each field.');
    }
    return { fields: fields as FormParts['fields'], files: [] };
  }

  async #readJsonForm(): Promise<unknown> {
    // Only reading it shows that a chunked body is empty.
    const chunked = !this.parsedElsewhere && this.#req.headers['content-length'] === undefined;
    return chunked && (await this.bytes()).length === 0 ? {} : this.json();
  }

  async #readUrlEncoded(): Promise<FormParts['fields']> {
    const declared = this.#charset();
    const text = await this.text();
    // Escapes are bytes in the declared charset. That only works if the rest of the form is ASCII.
    const charset = declared.startsWith('utf-') || /[^\0-\x7f]/.test(text) ? 'utf-8' : declared;
    // A form saved in a file ends with a line break that is no part of its last value.
    return parseUrlEncoded(text.replace(/\r?\n$/, ''), this.#limits.fields, charset);
  }

  #charset(): string {
    const header = this.#req.headers['content-type'];
    const label = header?.includes(';') ? parseContentType(header).parameters.charset : undefined;
    try {
      return label ? new TextDecoder(label).encoding : 'utf-8';
    } catch {
      throw new HttpError(415, `The charset ${quoted(`${label}`)} is not supported. Send UTF-8.`);
    }
  }

  #refuseSecondRead(): void {
    if (!this.#req.readableDidRead) return;
    throw new Error(
      'The request body was already consumed, by c.body.stream(), a multipart form or Express middleware. ' +
        'To read it twice, call c.body.bytes() first.',
    );
  }
}
