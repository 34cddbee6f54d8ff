import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';

const PAGE_EVERY_MS = 4;

async function call(
  port: number,
  path: string,
  agent: Agent | false,
  body?: Buffer,
): Promise<IncomingMessage> {
  const headers = body && { 'content-type': 'multipart/form-data; boundary=edge-of-the-file' };
  const sent = request({ host: '127.0.0.1', port, path, agent, headers, method: body ? 'POST' : 'GET' });
  const [response] = (await once(sent.end(body), 'response')) as [IncomingMessage];
  if (response.statusCode !== 200) throw new Error(`${path} answered ${response.statusCode}.`);
  return response;
}

export function formWith(content: Buffer): Buffer {
  const head = '--edge-of-the-file\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n';
  return Buffer.concat([Buffer.from(head), content, Buffer.from('\r\n--edge-of-the-file--\r\n')]);
}

export async function json<T>(port: number, path: string, form?: Buffer): Promise<T> {
  return JSON.parse(Buffer.concat(await (await call(port, path, false, form)).toArray()).toString());
}

export async function download(port: number, path: string, size: number): Promise<void> {
  let received = 0;
  for await (const piece of await call(port, path, false)) received += piece.length;
  if (received !== size) throw new Error(`${path} sent ${received} bytes of ${size}.`);
}

/** What was measured during some work. */
export class Timings {
  readonly pages: number[] = [];
  readonly seconds: number[] = [];

  get p99(): number {
    return this.pages.toSorted((a, b) => a - b)[Math.floor(this.pages.length * 0.99)] ?? Number.NaN;
  }

  /** Asks for the page on a timer, not after each answer, so that a stall counts for every request that meets it. */
  async during<T>(port: number, agent: Agent, work: () => Promise<T>): Promise<T> {
    const pages: Promise<unknown>[] = [];
    const page = async (): Promise<void> => {
      const asked = performance.now();
      await (await call(port, '/', agent)).toArray();
      this.pages.push(performance.now() - asked);
    };
    const timer = setInterval(() => pages.push(page()), PAGE_EVERY_MS);
    const began = performance.now();
    const result = await work().finally(() => clearInterval(timer));
    this.seconds.push((performance.now() - began) / 1000);
    await Promise.all(pages);
    return result;
  }
}

/** Connections that are open already, as a proxy's are. Node accepts only one in each turn of its event loop. */
export async function warmAgent(port: number): Promise<Agent> {
  const agent = new Agent({ keepAlive: true, scheduling: 'fifo' });
  for (let round = 0; round < 30; round++)
    await Promise.all(Array.from({ length: 64 }, async () => (await call(port, '/', agent)).toArray()));
  return agent;
}
