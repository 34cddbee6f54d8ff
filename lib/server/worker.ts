import type { Address } from './listen.ts';
import { stopProcess } from './stopping.ts';

/** Set for the processes that the primary forks: `first` for the one that starts alone, else `other`. */
export const WORKER_VARIABLE = 'SIMPLE_WORKER';

/** The key `simple` distinguishes these from the app's own messages. */
export type Message =
  { simple: 'ready'; address: Address } | { simple: 'failed'; message: string } | { simple: 'stop' };

/** If this process is one of our workers, listens for the primary's messages and returns the worker's role. */
export function joinPrimary(): string | undefined {
  const role = process.env[WORKER_VARIABLE];
  if (!role || !process.send) return undefined;
  // A child process of the app must not take itself for a worker.
  delete process.env[WORKER_VARIABLE];
  process.on('message', (message: Message | null) => {
    if (message?.simple === 'stop') void stopProcess('primary');
  });
  return role;
}

export function tellPrimary(message: Message): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}
