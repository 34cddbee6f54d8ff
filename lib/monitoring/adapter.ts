/** One attempt at a job. */
export interface JobAttempt {
  name: string;
  id: number | string;
  attempt: number;
}

export interface TraceIds {
  traceId: string;
  spanId: string;
}

/** What the runtime needs of a monitoring SDK. The SDK itself keeps track of the current request or job. */
export interface Adapter {
  nameRoute(method: string, route: string): void;
  reportError(error: unknown): void;
  /** Runs `work` in a new trace. */
  traceJob<T>(job: JobAttempt, work: () => Promise<T>): Promise<T>;
  traceIds(): TraceIds | undefined;
  /** Sends what the SDK has not sent yet. */
  flush(): Promise<unknown>;
}

/** The attributes of a job's span. The job's input stays out of them, as it may be private. */
export function jobAttributes({ name, id, attempt }: JobAttempt): Record<string, string | number> {
  return { 'job.name': name, 'job.id': String(id), 'job.attempt': attempt };
}
