import { type ChildProcess, fork } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../../lib/problem.ts';
import { type MessageFromApp, type MessageToApp, unpackError } from './messages.ts';

/** How long a stop waits for the requests that have no answer yet, and then for the process to end. */
const ANSWER_MS = 2000;
const EXIT_MS = 500;

type ReportOf<Kind> = Extract<MessageFromApp, { simple: Kind }>;

/** One run of the app, as the development server sees it. */
export class AppProcess {
  /** The private port, once it listens. */
  port = 0;
  /** Requests that have been passed on and have no answer yet. */
  unanswered = 0;
  /** Gives the reason, once the process has gone. */
  readonly ended: Promise<Error>;
  readonly #child: ChildProcess;
  #gone = false;
  #stopping: Promise<unknown> | undefined;

  constructor(host: string, runtime: string, options: { cwd: string; env: NodeJS.ProcessEnv }) {
    this.#child = fork(host, [runtime], { ...options, execArgv: [], serialization: 'advanced' });
    let failure: Error | undefined;
    this.on('failed', ({ error }) => {
      failure ??= unpackError(error);
    });
    // A failure to spawn is followed by `close`.
    this.#child.on('error', (error) => {
      failure ??= error;
    });
    this.ended = new Promise((resolve) => {
      this.#child.once('close', (code, signal) => {
        this.#gone = true;
        const how = signal ?? `exit status ${code}`;
        resolve(
          failure ?? new Problem(`The app's process ended (${how}). Save or reload to start it again.`),
        );
      });
    });
  }

  get alive(): boolean {
    return !this.#gone && !this.stopped;
  }

  /** Whether it was asked to stop, as opposed to ending by itself. */
  get stopped(): boolean {
    return this.#stopping !== undefined;
  }

  send(message: MessageToApp): void {
    this.#child.send(message, () => {});
  }

  /** Gives the way to stop listening. */
  on<Kind extends MessageFromApp['simple']>(
    kind: Kind,
    listener: (report: ReportOf<Kind>) => void,
  ): () => void {
    const filter = (report: MessageFromApp | null): void => {
      if (report?.simple === kind) listener(report as ReportOf<Kind>);
    };
    this.#child.on('message', filter);
    return () => this.#child.off('message', filter);
  }

  /** The next report of a kind. It rejects with the reason if the process ends first. */
  next<Kind extends MessageFromApp['simple']>(kind: Kind): Promise<ReportOf<Kind>> {
    return new Promise((resolve, reject) => {
      const off = this.on(kind, (report) => {
        off();
        resolve(report);
      });
      void this.ended.then(reject);
    });
  }

  /** Resolves once the process has gone, and so has freed its ports and files. */
  stop(): Promise<unknown> {
    this.#stopping ??= (async () => {
      const deadline = performance.now() + ANSWER_MS;
      while (this.unanswered > 0 && !this.#gone && performance.now() < deadline) await sleep(10);
      this.#child.kill('SIGTERM');
      const timer = setTimeout(() => this.#child.kill('SIGKILL'), EXIT_MS);
      await this.ended;
      clearTimeout(timer);
    })();
    return this.#stopping;
  }
}
