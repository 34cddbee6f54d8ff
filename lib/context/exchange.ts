import type { Request, Response } from 'express';
import type { Logger } from 'pino';
import { BodyReader } from '../body/reader.ts';
import { beforeHeaders } from '../http/before-headers.ts';
import { applyHeaders } from '../http/headers.ts';
import { HttpError } from '../http/http-error.ts';
import type { Reply, ReplyHeaders } from '../http/reply.ts';
import { cameOverHttps, searchOf } from '../http/url.ts';
import { type Fields, notText, parseUrlEncoded } from '../http/url-encoded.ts';
import type { Locale } from '../locale/locale.ts';
import { requestId } from '../log/request-id.ts';
import { commitOnResponse } from '../session/commit.ts';
import type { SessionState } from '../session/state.ts';
import type { AppServices } from './services.ts';

/** One request and all that is known of it so far, shared by every route that tries it. */
export class Exchange {
  readonly services: AppServices;
  readonly req: Request;
  readonly res: Response;
  readonly id: string;
  /** The pattern of the route that answers. */
  route: string | undefined = undefined;
  /** The status and headers of whatever reply follows. */
  status: number | undefined = undefined;
  headers: ReplyHeaders | undefined = undefined;
  /** The latest reply made, which later calls to `c.setHeader` must still reach. */
  reply: Reply | undefined = undefined;
  session: SessionState | undefined = undefined;
  /** Whether code that is not ours may write to `res`. */
  exposed = false;
  /** Whether an outer Express app had the request first, and may have set headers. */
  mounted = false;
  /** How many of the app's handlers are running. */
  running = 0;
  closed = false;
  /** Takes the failures that happen outside any handler's call. */
  dispatch: { fail(error: unknown): void } | undefined = undefined;
  #lent = false;
  #body: BodyReader | undefined;
  #locale: Locale | undefined;
  #log: Logger | undefined;
  #query: { url: string; fields: Fields; broken: string[] } | undefined;

  constructor(services: AppServices, req: Request, res: Response) {
    this.services = services;
    this.req = req;
    this.res = res;
    this.id = requestId(req);
  }

  get body(): BodyReader {
    this.#body ??= new BodyReader(this.req, this.services.limits, (error) => this.dispatch?.fail(error));
    return this.#body;
  }

  get log(): Logger {
    this.#log ??= this.services.log.child({ id: this.id });
    return this.#log;
  }

  get locale(): Locale {
    this.#locale ??= this.services.locales.forRequest(() => {
      if (!this.res.headersSent) this.expose().vary('Accept-Language');
      return this.req.headers['accept-language'];
    });
    return this.#locale;
  }

  /** The query, for reading one name or all. A value that is not text fails only its own readers. */
  query(name?: string): Fields {
    const { url } = this.req;
    if (this.#query?.url !== url) {
      const broken: string[] = [];
      const fields = parseUrlEncoded(searchOf(url).slice(1), this.services.limits.fields, 'utf-8', broken);
      this.#query = { url, fields, broken };
    }
    const { fields, broken } = this.#query;
    const asked = name ?? broken[0];
    if (asked !== undefined && broken.includes(asked)) throw notText(asked, 'utf-8');
    return fields;
  }

  get securityHeaders(): [string, string][] {
    return cameOverHttps(this.req) ? this.services.headers.https : this.services.headers.http;
  }

  /** The type that best fits Accept. Where several fit equally, a client that sent JSON gets JSON. */
  preferredType(types: string[]): string | false {
    const jsonFirst = types.includes('json') && this.body.type.endsWith('json');
    return this.req.accepts(jsonFirst ? ['json', ...types] : types);
  }

  /**
   * Makes `res` fit to be answered by Express middleware. Until then the default headers stay off it, since
   * Node writes one list of headers much faster than many `setHeader` calls.
   */
  expose(): Response {
    const { res } = this;
    if (this.exposed || res.headersSent) return res;
    this.exposed = true;
    for (const [name, value] of this.securityHeaders) if (!res.hasHeader(name)) res.setHeader(name, value);
    res.setHeader('x-request-id', this.id);
    if (this.services.sessions)
      commitOnResponse(
        res,
        () => this.session,
        (error) => this.report(error),
      );
    return res;
  }

  /** Like `expose`, and moves the headers set through the context onto `res`. */
  handOver(): Response {
    const res = this.expose();
    if (this.headers && !res.headersSent) applyHeaders(res, this.headers);
    this.headers = undefined;
    return res;
  }

  /** Like `expose`, for a handler, which may then answer through `res` as it would in Express. */
  lend(): Response {
    const res = this.expose();
    // `res.sendFile`, `res.render` and `res.format` report their failures here.
    this.req.next = (error?: unknown) => this.dispatch?.fail(error ?? new HttpError(404));
    if (this.#lent) return res;
    this.#lent = true;
    beforeHeaders(res, () => this.handOver());
    return res.on('error', (error) => this.report(error));
  }

  /** Logs a server error. */
  report(error: Error): void {
    this.log.error({ err: error }, 'request failed');
    this.services.onServerError?.(this.id, error);
  }

  /** Removes the uploads once the response has closed and no handler can still be using them. */
  release(): void {
    if (this.closed && this.running === 0) this.#body?.release(this.log);
  }
}
