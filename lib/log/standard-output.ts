import { writeSync } from 'node:fs';
import { codeOf } from '../problem.ts';

// Up to this size a write to a pipe is atomic, so the lines of several workers never mix.
const BATCH_LENGTH = 3500;
const MAX_WAITING_BYTES = 4 * 1024 ** 2;
const RETRY_MS = 20;
const EXIT_WAIT_MS = 2000;

let batch = '';
let scheduled = false;
let watchingExit = false;
let retry: NodeJS.Timeout | undefined;
const waiting: Buffer[] = [];
let waitingBytes = 0;
let dropped = 0;

/** Writes what a full pipe refused earlier. Gives false where it is still full. */
function writeWaiting(): boolean {
  for (let next = waiting[0]; next; next = waiting[0]) {
    let written = next.length;
    try {
      written = writeSync(1, next);
    } catch (error) {
      // Any other failure, such as a closed pipe or a full disk, loses these lines, and the app keeps running.
      if (codeOf(error) === 'EAGAIN') return false;
    }
    waitingBytes -= written;
    if (written < next.length) waiting[0] = next.subarray(written);
    else waiting.shift();
  }
  return true;
}

export function flushLog(): void {
  if (batch !== '' && waitingBytes > MAX_WAITING_BYTES) dropped += batch.split('\n').length - 1;
  else if (batch !== '') {
    const notice = {
      level: 'warn',
      time: Date.now(),
      dropped,
      msg: 'log lines were dropped: the reader was too slow',
    };
    const bytes = Buffer.from(dropped > 0 ? `${JSON.stringify(notice)}\n${batch}` : batch);
    dropped = 0;
    waiting.push(bytes);
    waitingBytes += bytes.length;
  }
  batch = '';
  if (writeWaiting() || retry) return;
  retry = setTimeout(() => {
    retry = undefined;
    flushLog();
  }, RETRY_MS).unref();
}

function flushAtExit(): void {
  flushLog();
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let waited = 0; waited < EXIT_WAIT_MS && !writeWaiting(); waited += RETRY_MS)
    Atomics.wait(pause, 0, 0, RETRY_MS);
}

/**
 * Standard output, written once per turn of the event loop rather than once per line, and when the process
 * exits or crashes. A reader that stalls or leaves never stops the app.
 */
export const standardOutput = {
  write(line: string): void {
    if (!watchingExit) {
      watchingExit = true;
      // Node opens a pipe without blocking once it is asked for this stream.
      void process.stdout;
      process.on('exit', flushAtExit);
    }
    if (batch.length + line.length > BATCH_LENGTH) flushLog();
    batch += line;
    // A warning or an error may be the last thing before a crash that runs no exit listener.
    if (!line.startsWith('{"level":"info"')) flushLog();
    else if (!scheduled) {
      scheduled = true;
      setImmediate(() => {
        scheduled = false;
        flushLog();
      });
    }
  },
};
