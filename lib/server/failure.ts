import { writeSync } from 'node:fs';
import { flushLog } from '../log/standard-output.ts';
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

export function exitWith(message: string): never {
  flushLog();
  try {
    writeSync(2, `${message}\n`);
  } catch {
    // Standard error is closed. The exit status still reports the failure.
  }
  process.exit(1);
}
