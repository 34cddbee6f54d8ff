import type { Busboy } from 'busboy';
import { bodyTooLarge } from '../http/limits.ts';

const REPLACEMENT = '\uFFFD';
// Room for a part's headers, and for chunks that the parser has not reached yet.
const SLACK_BYTES = 256 * 1024;

/** Detects two faults that busboy does not report: an oversized field and invalid UTF-8. */
export class MultipartChecker {
  readonly #textLimit: number;
  #openFiles = 0;
  #bytesOfField = 0;
  #sentReplacement = false;

  constructor(parser: Busboy, textLimit: number) {
    this.#textLimit = textLimit;
    parser.on('field', () => {
      this.#bytesOfField = 0;
    });
    parser.on('file', (_name, stream) => {
      this.#bytesOfField = 0;
      this.#openFiles++;
      stream.once('close', () => this.#openFiles--);
    });
  }

  /** Passes the chunks on, and fails on a field over the limit, which busboy would read to its end first. */
  async *over(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    let seam = Buffer.alloc(0);
    for await (const chunk of chunks) {
      if (this.#bytesOfField > this.#textLimit + SLACK_BYTES) throw bodyTooLarge(this.#textLimit);
      if (this.#openFiles === 0) this.#bytesOfField += chunk.length;
      seam = Buffer.concat([seam, chunk.subarray(0, 2)]);
      this.#sentReplacement ||= seam.includes(REPLACEMENT) || chunk.includes(REPLACEMENT);
      seam = Buffer.from((chunk.length > 2 ? chunk : seam).subarray(-2));
      yield chunk;
    }
  }

  /** busboy turns bytes that are not UTF-8 into U+FFFD. That is a loss unless the client sent that character. */
  wasGarbled(value: string): boolean {
    return !this.#sentReplacement && value.includes(REPLACEMENT);
  }
}
