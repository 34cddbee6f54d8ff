// The SDKs find routes and errors by patching Express's router and pino, and a built app uses neither as they
// expect. So the runtime tells them itself. Without an SDK, `adapters` is empty and nothing more is loaded.
import { AsyncResource } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../problem.ts';
import type { Adapter, JobAttempt } from './adapter.ts';
import type { OpenTelemetry } from './open-telemetry.ts';
import type { Sentry } from './sentry.ts';

// In a variable, so that the build leaves it to be found in the app's node_modules.
const SENTRY_PACKAGE: string = '@sentry/node';
const FLUSH_MS = 2000;

let adapters: Adapter[] = [];

async function findSentry(): Promise<Sentry | undefined> {
  if (!('__SENTRY__' in globalThis)) return undefined;
  try {
    const sentry: Sentry = await import(SENTRY_PACKAGE);
    return sentry.getClient() && sentry;
  } catch (error) {
    console.warn(
      `Sentry is loaded, but will get no errors from routes or jobs (${messageOf(error)}). Run: npm install ${SENTRY_PACKAGE}`,
    );
    return undefined;
  }
}

function findOpenTelemetry(): OpenTelemetry | undefined {
  const registered = Reflect.get(globalThis, Symbol.for('opentelemetry.js.api.1'));
  return registered?.trace && registered.context ? registered : undefined;
}

/** Connects to the SDKs that have been started in this process. */
export async function startMonitoring(): Promise<void> {
  const sentry = await findSentry();
  // Sentry can register itself as the OpenTelemetry SDK, and would then get everything twice.
  const openTelemetry = sentry?.getClient()?.traceProvider ? undefined : findOpenTelemetry();
  const found: Adapter[] = [];
  if (openTelemetry) found.push((await import('./open-telemetry.ts')).openTelemetryAdapter(openTelemetry));
  if (sentry) found.push((await import('./sentry.ts')).sentryAdapter(sentry));
  adapters = found;
}

export function isMonitored(): boolean {
  return adapters.length > 0;
}

/** Names the current request's span after the pattern of its route. */
export function nameRoute(method: string, route: string): void {
  for (const adapter of adapters) adapter.nameRoute(method, route);
}

/** Reports the failure of the current request or job. */
export function reportError(error: unknown): void {
  for (const adapter of adapters) adapter.reportError(error);
}

/** Runs an attempt at a job in a trace of its own. `work` calls `reportError` if the job fails. */
export function traceJob<T>(job: JobAttempt, work: () => Promise<T>): Promise<T> {
  return adapters.reduce((inner, adapter) => () => adapter.traceJob(job, inner), work)();
}

/** Keeps a listener in the current trace. An event such as a client's leaving comes from outside it. */
export function inCurrentTrace(listener: () => void): () => void {
  return adapters.length > 0 ? AsyncResource.bind(listener) : listener;
}

/** The fields that tie a log line to the current trace, under OpenTelemetry's names. */
export function traceFields(): { trace_id?: string; span_id?: string } {
  const ids = adapters[0]?.traceIds();
  return ids ? { trace_id: ids.traceId, span_id: ids.spanId } : {};
}

/** Sends what the SDKs still hold, before the process exits. A collector that is down delays it only briefly. */
export async function flushMonitoring(): Promise<void> {
  if (adapters.length === 0) return;
  const flushed = new AbortController();
  const late = sleep(FLUSH_MS, undefined, { signal: flushed.signal }).catch(() => {});
  await Promise.race([Promise.allSettled(adapters.map((adapter) => adapter.flush())), late]);
  flushed.abort();
}
