import type { FileBody } from './file.ts';

/** Headers by lower-case name. */
export type ReplyHeaders = Record<string, string | string[]>;

/** The body of `c.stream` and `c.events`, which writes itself. */
export abstract class StreamBody {
  abstract send(): Promise<void>;
}

/** What a handler returns. A hook may read and change it. */
export class Reply {
  declare private readonly brand: never;
  /** From 200 to 599. */
  status: number;
  /** By lower-case name. The security headers and the session cookie are added later. */
  headers: ReplyHeaders;
  /** Text or bytes; a file or stream that has not been read yet; or nothing. */
  body: string | Uint8Array | FileBody | StreamBody | undefined;

  constructor(status: number, headers: ReplyHeaders, body: Reply['body']) {
    this.status = status;
    this.headers = headers;
    this.body = body;
  }
}

/** The reply of `c.next()`: this route does not answer. */
export class Pass extends Reply {
  /** Whether the rest of its router is skipped too, as after Express's `next('router')`. */
  readonly leavesRouter: boolean;

  constructor(leavesRouter = false) {
    super(404, {}, undefined);
    this.leavesRouter = leavesRouter;
  }
}

/** Thrown by `halt`. It is no Error, as it needs no stack. */
export class Halt {
  readonly reply: Reply;

  constructor(reply: Reply) {
    this.reply = reply;
  }
}

/**
 * Answers the request from any depth of calls. A `catch` in between must rethrow what is not an Error.
 *
 * @example
 * ```ts
 * const userId = c.session.get('userId') ?? halt(c.redirect('/login'));
 * ```
 */
export function halt(reply: Reply): never {
  throw new Halt(reply);
}

export function checkStatus(status: number): number {
  if (Number.isInteger(status) && status >= 200 && status <= 599) return status;
  throw new RangeError(`A reply needs a status from 200 to 599, not ${status}.`);
}
