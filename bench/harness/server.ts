import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, Problem } from '../../lib/problem.ts';
import { send } from './call.ts';
import { statusField } from './machine.ts';

export interface Launch {
  name: string;
  core: string;
  cwd: string;
  /** Default: this Node. */
  program?: string;
  args: string[];
  database: string;
  log: string;
  env?: Record<string, string>;
}

const SESSION_KEY = 'a-key-for-benchmarks-on-loopback-only';
const running = new Set<ChildProcess>();

process.on('exit', () => {
  for (const child of running) child.kill('SIGKILL');
});

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** A server process on its own core, with its standard output going to a file. */
export class Server {
  readonly name: string;
  readonly database: string;
  readonly port: number;
  /** From the spawn to the end of the first page. */
  startMs = 0;
  /** Set once the server has a visitor with a session. */
  cookie = '';
  readonly #log: string;
  readonly #child: ChildProcess;
  readonly #ended: Promise<unknown>;

  static async start(launch: Launch): Promise<Server> {
    const port = await freePort();
    writeFileSync(launch.log, '');
    const started = performance.now();
    const server = new Server(launch, port);
    await server.#firstPage();
    server.startMs = performance.now() - started;
    return server;
  }

  private constructor(
    { name, core, cwd, program = process.execPath, args, database, log, env }: Launch,
    port: number,
  ) {
    this.name = name;
    this.database = database;
    this.port = port;
    this.#log = log;
    const output = openSync(log, 'a');
    const child = spawn('taskset', ['--cpu-list', core, program, ...args], {
      cwd,
      stdio: ['ignore', output, output],
      env: {
        PATH: process.env.PATH,
        NODE_ENV: 'production',
        HOST: '127.0.0.1',
        PORT: String(port),
        DATABASE_URL: `sqlite:${database}`,
        SESSION_KEY,
        ...env,
      },
    });
    closeSync(output);
    running.add(child);
    this.#child = child;
    this.#ended = once(child, 'exit').finally(() => running.delete(child));
  }

  /** The most memory that the process has held so far. */
  peakMiB(): number {
    return Number.parseInt(statusField(this.#child.pid ?? 0, 'VmHWM'), 10) / 1024;
  }

  /** The processor time that the process has used so far. Linux counts it in hundredths of a second. */
  cpuSeconds(): number {
    const fields = readFileSync(`/proc/${this.#child.pid}/stat`, 'utf8').split(') ')[1]?.split(' ') ?? [];
    return (Number(fields[11]) + Number(fields[12])) / 100;
  }

  logLines(): number {
    const log = readFileSync(this.#log);
    let lines = 0;
    for (let at = log.indexOf(10); at >= 0; at = log.indexOf(10, at + 1)) lines++;
    return lines;
  }

  emptyLog(): void {
    truncateSync(this.#log);
  }

  signal(name: NodeJS.Signals): void {
    this.#child.kill(name);
  }

  async stop(): Promise<void> {
    this.#child.kill('SIGTERM');
    const impatience = setTimeout(() => this.#child.kill('SIGKILL'), 5000);
    await this.#ended;
    clearTimeout(impatience);
  }

  async #firstPage(): Promise<void> {
    const deadline = performance.now() + 60_000;
    while (running.has(this.#child) && performance.now() < deadline) {
      try {
        if ((await send(this.port, { path: '/' })).status === 200) return;
        break;
      } catch (error) {
        if (codeOf(error) !== 'ECONNREFUSED') break;
        await sleep(2);
      }
    }
    await this.stop();
    const output = readFileSync(this.#log, 'utf8').slice(-3000);
    throw new Problem(`${this.name} did not serve its page. Mend what it reports:\n${output}`);
  }
}
