import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../../lib/problem.ts';
import { freePort } from './free-port.ts';
import { lastLines, type Subprocess, type Workspace } from './workspace.ts';

const BOOT_SECONDS = 60;
const REPLY_SECONDS = 30;
const STOP_SECONDS = 30;

/** Runs the Procfile's web process, with Heroku's variables and time limits. */
export class WebProcess {
  readonly #subprocess: Subprocess;
  readonly #port: number;
  readonly #runsNodeDirectly: boolean;
  #ended: number | string | undefined;

  static async start(workspace: Workspace, command: string, folder: string): Promise<WebProcess> {
    return new WebProcess(workspace, command, folder, await freePort());
  }

  private constructor(workspace: Workspace, command: string, folder: string, port: number) {
    Object.assign(workspace.env, {
      PORT: String(port),
      HOST: '127.0.0.1',
      DYNO: 'web.1',
      WEB_CONCURRENCY: '2',
    });
    // If a shell or npm starts the app, SIGTERM kills that too, so its exit status says nothing about the app.
    this.#runsNodeDirectly = process.platform !== 'win32' && /^node [^;&|]*$/.test(command);
    this.#subprocess = workspace.start(this.#runsNodeDirectly ? `exec ${command}` : command, folder);
    this.#port = port;
    void this.#subprocess.ended.then((status) => {
      this.#ended = status;
    });
  }

  async checkPages(): Promise<void> {
    const deadline = performance.now() + BOOT_SECONDS * 1000;
    let status = await this.#get('/up');
    for (; status === undefined; status = await this.#get('/up')) {
      if (this.#ended !== undefined) {
        throw this.#fault(
          `The app ended (${this.#ended}) before it answered. A rehearsal does not read .env: set any ` +
            'variable that the app needs in this shell, and later on the platform.',
        );
      }
      if (performance.now() > deadline)
        throw this.#fault(`The app did not answer on PORT in ${BOOT_SECONDS} s.`);
      await sleep(100);
    }
    if (status !== 200) throw this.#fault(`GET /up answered ${status}. A health check needs 200 from it.`);
    const home = await this.#get('/');
    if (home === undefined || home >= 500) throw this.#fault(`GET / answered ${home ?? 'nothing'}.`);
  }

  output(): string {
    return this.#subprocess.output();
  }

  async stop(): Promise<void> {
    this.#subprocess.signal('SIGTERM');
    const status = await Promise.race([
      this.#subprocess.ended,
      sleep(STOP_SECONDS * 1000, undefined, { ref: false }),
    ]);
    if (status === undefined) {
      throw this.#fault(
        `The app was still running ${STOP_SECONDS} s after SIGTERM, when a platform kills it.`,
      );
    }
    if (this.#runsNodeDirectly && status !== 0) {
      throw this.#fault(
        `On SIGTERM the app ended with ${status}, not 0, so a deploy would cut requests off.`,
      );
    }
  }

  async #get(path: string): Promise<number | undefined> {
    try {
      const response = await fetch(`http://127.0.0.1:${this.#port}${path}`, {
        headers: { 'x-forwarded-proto': 'https', 'x-forwarded-for': '127.0.0.1' },
        redirect: 'manual',
        signal: AbortSignal.timeout(REPLY_SECONDS * 1000),
      });
      await response.body?.cancel();
      return response.status;
    } catch {
      return undefined;
    }
  }

  #fault(message: string): Problem {
    return new Problem(`${message}\n${lastLines(this.#subprocess)}`.trimEnd());
  }
}
