import { type Adapter, jobAttributes } from './adapter.ts';

interface Span {
  updateName(name: string): void;
  setAttributes(attributes: Record<string, string>): void;
  setStatus(status: { code: number; message: string }): void;
  spanContext(): { traceId: string; spanId: string };
}

interface Scope {
  setTransactionName(name: string): void;
  setContext(name: string, values: object): void;
  getPropagationContext(): { traceId: string; propagationSpanId?: string };
}

/** The part of `@sentry/node` that is used here. */
export interface Sentry {
  getClient(): { traceProvider?: unknown } | undefined;
  getActiveSpan(): Span | undefined;
  getRootSpan(span: Span): Span;
  getCurrentScope(): Scope;
  getIsolationScope(): Scope;
  withIsolationScope<T>(work: (scope: Scope) => T): T;
  startNewTrace<T>(work: () => T): T;
  startSpan<T>(options: { name: string; op: string; attributes: object }, work: () => T): T;
  captureException(error: unknown, hint: object): void;
  flush(): Promise<boolean>;
}

const STATUS_ERROR = 2;

export function sentryAdapter(sentry: Sentry): Adapter {
  const rootSpan = (): Span | undefined => {
    const span = sentry.getActiveSpan();
    return span && sentry.getRootSpan(span);
  };
  return {
    nameRoute(method, route) {
      const name = `${method} ${route}`;
      sentry.getIsolationScope().setTransactionName(name);
      const span = rootSpan();
      span?.updateName(name);
      span?.setAttributes({ 'http.route': route, 'sentry.segment.name.source': 'route' });
    },
    reportError(error) {
      sentry.captureException(error, { mechanism: { type: 'auto.simple', handled: false } });
      rootSpan()?.setStatus({ code: STATUS_ERROR, message: 'internal_error' });
    },
    traceJob(job, work) {
      const name = `job ${job.name}`;
      const attributes = jobAttributes(job);
      return sentry.withIsolationScope((scope) => {
        scope.setTransactionName(name);
        scope.setContext('job', { name: job.name, id: job.id, attempt: job.attempt });
        return sentry.startNewTrace(() => sentry.startSpan({ name, op: 'queue.process', attributes }, work));
      });
    },
    traceIds() {
      const span = sentry.getActiveSpan();
      if (span) return span.spanContext();
      // With tracing off there is no span, but each request still has a trace, which its errors carry.
      const { traceId, propagationSpanId: spanId } = sentry.getCurrentScope().getPropagationContext();
      return spanId ? { traceId, spanId } : undefined;
    },
    flush: () => sentry.flush(),
  };
}
