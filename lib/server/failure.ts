import { writeSync } from 'node:fs';
import { flushLog } from '../log/standard-output.ts';
import { flushMonitoring, reportError } from '../monitoring/monitor.ts';
import { Problem } from '../problem.ts';

/** A Problem's message is enough. Any other error is a bug, so the nearest line of the app's code is added. */
export function startFailure(error: unknown): string {
  if (error instanceof Problem) return error.message;
  const frames = error instanceof Error ? (error.stack?.match(/^ +at .*/gm) ?? []) : [];
  const own = frames.find(
    (frame) => /:\d+:\d+/.test(frame) && !/node:|node_modules|dist[\\/]runtime/.test(frame),
  );
  const place = own && /([^/\\]+[/\\][^/\\]+:\d+):\d+\)?$/.exec(own)?.[1];
  return `The app failed to start: ${String(error)}${place ? ` (${place})` : ''}`;
}

/** Reports a failure at start to the monitoring SDKs, prints it with `print`, and exits with 1. */
export async function failToStart(
  error: unknown,
  print: (message: string) => unknown = exitWith,
): Promise<never> {
  reportError(error);
  await flushMonitoring();
  await print(startFailure(error));
  process.exit(1);
}

export function exitWith(message: string): never {
  flushLog();
  try {
    writeSync(2, `${message}\n`);
  } catch {
    // Standard error is closed. The exit status still reports the failure.
  }
  process.exit(1);
}
