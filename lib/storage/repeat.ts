/** Work that goes on in the background. */
export interface Repeating {
  /** Aborts the run under way, and waits for it. */
  stop(): Promise<void>;
}

/** Runs `work` now, and again after each pause. It must not throw, and does not keep the process alive. */
export function repeat(pauseMs: number, work: (signal: AbortSignal) => Promise<void>): Repeating {
  const stopped = new AbortController();
  let timer: NodeJS.Timeout | undefined;
  const run = async (): Promise<void> => {
    await work(stopped.signal);
    if (stopped.signal.aborted) return;
    timer = setTimeout(() => {
      running = run();
    }, pauseMs).unref();
  };
  let running = run();
  return {
    stop() {
      stopped.abort();
      clearTimeout(timer);
      return running;
    },
  };
}
