import type { Response } from 'express';

const WRITERS = ['writeHead', 'flushHeaders', 'write', 'end'];
const HEADER_SETTERS = ['setHeader', 'appendHeader', 'removeHeader'];
// Above any stream's high-water mark, so that a writer that was told to wait gets its `drain`.
const MAX_HELD_BYTES = 128 * 1024;

type Method = (...args: unknown[]) => unknown;

/**
 * Keeps back whatever middleware writes, until hooks have agreed to it. Most middleware writes nothing and
 * calls `next`, and only calling it can tell which kind it is.
 */
export class HeldAnswer {
  /** The length of the body so far, and whether the middleware has ended it. */
  bytes = 0;
  ended = false;
  readonly #res: Response;
  readonly #onAnswer: () => void;
  readonly #before: ReturnType<typeof snapshot>;
  /** The methods that `res` had before, which do write. */
  readonly #real: Record<string, Method> = {};
  readonly #queue: (() => unknown)[] = [];
  #state: 'watching' | 'holding' | 'open' | 'replaced' = 'watching';
  #depthInReal = 0;

  /** `onAnswer` is called soon after the middleware's first write. */
  constructor(res: Response, onAnswer: () => void) {
    this.#res = res;
    this.#onAnswer = onAnswer;
    this.#before = snapshot(res);
    for (const name of WRITERS) this.#intercept(name);
  }

  get isWatching(): boolean {
    return this.#state === 'watching';
  }

  get isOpen(): boolean {
    return this.#state === 'open';
  }

  /** The response for hooks and error pages. What they write goes out, and replaces the held answer. */
  bypass(): Response {
    const real = this.#real;
    return new Proxy(this.#res, {
      get: (res, name) => (Object.hasOwn(real, name) ? real[name as string] : Reflect.get(res, name)),
      set: (res, name, value) => Reflect.set(Object.hasOwn(real, name) ? real : res, name, value),
    });
  }

  /** Stops watching and calls `then`. Where an answer is held, that waits for its release. */
  passOn(then: () => void): void {
    if (this.#state === 'watching') this.#state = 'open';
    if (this.#state === 'holding') this.#queue.push(then);
    else then();
  }

  /** Sends what was held, and lets the rest through. */
  release(): void {
    if (this.#state !== 'holding') return;
    this.#state = 'open';
    for (const call of this.#queue.splice(0)) call();
  }

  #intercept(name: string): void {
    const methods = this.#res as unknown as Record<string, Method>;
    const original = methods[name] as Method;
    this.#real[name] = (...args) => {
      if (this.#state !== 'open' && WRITERS.includes(name)) this.#state = 'replaced';
      this.#depthInReal++;
      try {
        return original.apply(this.#res, args);
      } finally {
        this.#depthInReal--;
      }
    };
    methods[name] = (...args) => {
      // A session store may put off the end of the replacement, whose head Node then writes from here.
      const isLateHead = name === 'writeHead' && this.#state === 'replaced' && !this.#res.headersSent;
      if (this.#state === 'open' || this.#depthInReal > 0 || isLateHead) return this.#callReal(name, args);
      if (this.#state === 'watching') this.#hold();
      if (this.#state === 'holding') this.#enqueue(name, args);
      return name === 'write' ? this.#state === 'holding' && this.bytes < MAX_HELD_BYTES : this.#res;
    };
  }

  #callReal(name: string, args: unknown[]): unknown {
    return (this.#real[name] as Method)(...args);
  }

  #enqueue(name: string, args: unknown[]): void {
    const [chunk] = args;
    const isBody =
      (name === 'write' || name === 'end') && (typeof chunk === 'string' || chunk instanceof Uint8Array);
    if (isBody) this.bytes += Buffer.byteLength(chunk);
    this.ended ||= name === 'end';
    // While it is held, `headersSent` is false, so the middleware may write the head twice.
    this.#queue.push(
      () => (this.#res.headersSent && name !== 'write' && name !== 'end') || this.#callReal(name, args),
    );
  }

  /** Takes the middleware's status and headers off `res`, since they too are part of its answer. */
  #hold(): void {
    const res = this.#res;
    const answer = snapshot(res);
    apply(res, answer, this.#before);
    this.#queue.push(() => apply(res, this.#before, answer));
    for (const name of HEADER_SETTERS) this.#intercept(name);
    this.#state = 'holding';
    queueMicrotask(() => this.#state === 'holding' && this.#onAnswer());
  }
}

function snapshot(res: Response) {
  return { statusCode: res.statusCode, statusMessage: res.statusMessage, headers: res.getHeaders() };
}

/** Makes the changes that lead from one snapshot to another. */
function apply(res: Response, from: ReturnType<typeof snapshot>, to: typeof from): void {
  res.statusCode = to.statusCode;
  res.statusMessage = to.statusMessage;
  for (const name of Object.keys({ ...from.headers, ...to.headers })) {
    const value = to.headers[name];
    if (value === from.headers[name]) continue;
    if (value !== undefined) res.setHeader(name, value);
    else res.removeHeader(name);
  }
}
