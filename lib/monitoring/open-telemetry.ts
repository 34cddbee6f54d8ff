import { messageOf } from '../problem.ts';
import { type Adapter, jobAttributes } from './adapter.ts';

interface Span {
  recordException(error: Error | string): void;
  setStatus(status: { code: number; message: string }): void;
  spanContext(): { traceId: string; spanId: string };
  end(): void;
}

interface Context {
  getValue(key: symbol): unknown;
  deleteValue(key: symbol): Context;
}

interface Tracer {
  startActiveSpan<T>(name: string, options: object, context: Context, work: (span: Span) => T): T;
}

/**
 * What an SDK registers for every 1.x copy of `@opentelemetry/api` to share. Reading it here needs no package,
 * and so works whichever copy the app has.
 */
export interface OpenTelemetry {
  context: { active(): Context };
  trace: { getTracer(name: string): Tracer; getDelegate?(): { forceFlush?(): Promise<void> } };
}

const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
/** The HTTP instrumentation reads the route from here, for the span's name and for its metrics. */
const REQUEST = Symbol.for('OpenTelemetry SDK Context Key RPC_METADATA');
const KIND_CONSUMER = 4;
const STATUS_ERROR = 2;

export function openTelemetryAdapter({ context, trace }: OpenTelemetry): Adapter {
  const tracer = trace.getTracer('simple');
  const activeSpan = (): Span | undefined => context.active().getValue(SPAN) as Span | undefined;
  return {
    nameRoute(_method, route) {
      const request = context.active().getValue(REQUEST) as { route?: string } | undefined;
      if (request) request.route = route;
    },
    reportError(error) {
      const span = activeSpan();
      span?.recordException(error instanceof Error ? error : String(error));
      span?.setStatus({ code: STATUS_ERROR, message: messageOf(error) });
    },
    traceJob(job, work) {
      const options = { root: true, kind: KIND_CONSUMER, attributes: jobAttributes(job) };
      // The request that added the job may be the one that woke the worker.
      const outside = context.active().deleteValue(REQUEST);
      return tracer.startActiveSpan(`job ${job.name}`, options, outside, (span) =>
        work().finally(() => span.end()),
      );
    },
    traceIds: () => activeSpan()?.spanContext(),
    flush: async () => trace.getDelegate?.().forceFlush?.(),
  };
}
