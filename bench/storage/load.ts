import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { Agent, type IncomingMessage, request } from 'node:http';
import { promisify } from 'node:util';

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

/** Sends requests all at once, and gives their output. It runs at a low priority, so as not to delay the timings. */
async function curl(urls: string[], flags: string[]): Promise<string> {
  const requests = urls.flatMap((url) => ['--next', '--fail', '--noproxy', '*', ...flags, url]).slice(1);
  const command = [
    'curl',
    '--no-progress-meter',
    '--fail-early',
    '--parallel',
    '--parallel-immediate',
    ...requests,
  ];
  return (await promisify(execFile)('nice', ['-n', '19', ...command])).stdout;
}

/** Gives the ids in the answers. */
export async function uploadAll(port: number, path: string, file: string, count: number): Promise<string[]> {
  const answers = await curl(Array(count).fill(`http://127.0.0.1:${port}${path}`), ['-F', `file=@${file}`]);
  return answers.match(/[\da-f-]{36}/g) ?? [];
}

export async function downloadAll(port: number, ids: string[], size: number): Promise<void> {
  const urls = ids.map((id) => `http://127.0.0.1:${port}/files/${id}`);
  const sizes = await curl(urls, ['-o', '/dev/null', '-w', '%{size_download} ']);
  if (sizes !== `${size} `.repeat(ids.length)) throw new Error(`The downloads had these sizes: ${sizes}`);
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
