import { constants } from 'node:os';

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

/** The user stopped the command. */
export class Interrupted extends Error {
  readonly exitCode: number;

  constructor(signal: NodeJS.Signals = 'SIGINT') {
    super('Stopped.');
    this.exitCode = 128 + constants.signals[signal];
  }
}

/** Runs `work`. Ctrl-C and the other stop signals abort its `signal`, so that it can clean up before the exit. */
export async function interruptible<T>(work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  const controller = new AbortController();
  const abort = (signal: NodeJS.Signals): void => controller.abort(new Interrupted(signal));
  for (const signal of STOP_SIGNALS) process.on(signal, abort);
  try {
    return await work(controller.signal);
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, abort);
  }
}

/** Throws if a signal has arrived. It first lets the event loop deliver any that came during synchronous work. */
export async function stopIfInterrupted(signal: AbortSignal): Promise<void> {
  await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
  signal.throwIfAborted();
}
