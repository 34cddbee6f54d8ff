import type { Logger } from 'pino';
import { recognisePlatform } from '../config/platforms.ts';
import { flushMonitoring } from '../monitoring/monitor.ts';
import type { Serving } from './options.ts';

// Inside the promised 25 s even with a log that is slow to flush. Heroku sends SIGKILL after 30.
const SHUTDOWN_MS = 22_500;
const SIGNALS = ['SIGTERM', 'SIGINT'] as const;

export interface Running extends Serving {
  readonly log: Logger;
}

/** How long this process may take to stop. */
export function shutdownMs(): number {
  return recognisePlatform(process.env)?.shutdownMs ?? SHUTDOWN_MS;
}

const servers = new Set<Promise<Running>>();
let stopping = false;

export function isStopping(): boolean {
  return stopping;
}

async function closeOne(starting: Promise<Running>, reason: string): Promise<void> {
  // A failure at start reports itself, and ends the process.
  const running = await starting.catch(() => new Promise<never>(() => {}));
  running.log.info({ reason }, 'stopping');
  await running.close().catch((error) => {
    running.log.error({ err: error }, 'the app did not close cleanly');
    process.exitCode = 1;
  });
}

/** Closes every server and ends the process. Asking again changes nothing, as platforms repeat the signal. */
export async function stopProcess(reason: string): Promise<void> {
  if (stopping) return;
  stopping = true;
  const appListens = SIGNALS.some((signal) => signal === reason && process.listenerCount(signal) > 1);
  const deadline = setTimeout(() => process.exit(), shutdownMs());
  await Promise.all([...servers].map((starting) => closeOne(starting, reason)));
  await flushMonitoring();
  if (!appListens) process.exit();
  // The app's own listener may have work to finish. It has until then, or until the deadline.
  deadline.unref();
  process.channel?.unref();
  process.once('beforeExit', () => process.exit());
}

/** Has SIGTERM and SIGINT close a server, even one that is still starting. Gives the way to undo that. */
export function closeOnSignals(starting: Promise<Running>): () => void {
  if (servers.size === 0) for (const signal of SIGNALS) process.prependListener(signal, stopProcess);
  servers.add(starting);
  return () => {
    servers.delete(starting);
    if (servers.size === 0 && !stopping) for (const signal of SIGNALS) process.off(signal, stopProcess);
  };
}
