import type { BuildApp } from '../app/app.ts';
import type { loadConfig } from '../config/load.ts';
import type { ServeOptions, Serving } from './options.ts';
import type { release } from './release.ts';
import type { start, warnOfSettings } from './start.ts';

/** What the app gave to `serve`, and the steps of `serve`, from the app's own copy of the runtime. */
export interface ServeCall {
  buildApp: BuildApp;
  options: ServeOptions;
  loadConfig: typeof loadConfig;
  release: typeof release;
  start: typeof start;
  warnOfSettings: typeof warnOfSettings;
}

/** Runs in place of `serve`, and must handle signals, workers and failures itself. */
export type Supervisor = (call: ServeCall) => Promise<Serving>;

// A registered symbol, because the development server and the bundled app hold separate copies of this file.
const SUPERVISOR: unique symbol = Symbol.for('simple.supervisor');
const shared = globalThis as { [SUPERVISOR]?: Supervisor };

/** For the development server, before it imports `src/server.ts`. */
export function supervise(supervisor: Supervisor): void {
  shared[SUPERVISOR] = supervisor;
}

export function currentSupervisor(): Supervisor | undefined {
  return shared[SUPERVISOR];
}
