import type { StandardSchemaV1 } from '@standard-schema/spec';
import type { Logger } from 'pino';
import type { Config } from '../config/config.ts';
import type { Storage } from '../context/storage.ts';
import type { Engine } from '../db/engine.ts';
import type { Db } from '../db/index.ts';
import { engineOf } from '../db/kysely.ts';
import type { Outbox } from '../mail/outbox.ts';
import { Problem } from '../problem.ts';
import type { Tokens } from '../session/tokens.ts';
import type { JobQueue } from './queue.ts';

/** What a job is given beside its input. */
export interface JobContext {
  /** The job's id, which is the same on every attempt. */
  id: number;
  /** The number of this attempt, from 1. */
  attempt: number;
  /** Aborts at the time-out, or when the process stops. Throw then: a job that returns counts as done. */
  signal: AbortSignal;
  /** The app's database. */
  db: Db;
  /** Sends mail. */
  mail: Outbox;
  /** The app's stored files. */
  storage: Storage;
  /** A pino logger whose lines carry the job's name and id, and the id of the request that enqueued it. */
  log: Logger;
  /** The settings that were read from the environment. */
  config: Config;
  /** Signs and verifies values for links. */
  tokens: Tokens;
}

type Schema = StandardSchemaV1;

/** What `job` takes. */
export interface JobOptions<S extends Schema | undefined = undefined> {
  /** The name under which it is stored, such as `send-digest`. Keep it while such jobs may be waiting. */
  name: string;
  /** The schema of its input, checked when it is enqueued and again when it runs. */
  input?: S;
  /** How many times it is tried before it counts as failed. Default: 10. */
  attempts?: number;
  /** How long one attempt may take. Default: 300. */
  timeoutSeconds?: number;
  /** A schedule on which it is enqueued with no input, such as `0 7 * * MON`. */
  cron?: string;
  /** The time zone of `cron`. Default: the app's `timeZone`. */
  timeZone?: string;
  /** Does the work. It may run more than once, so make it safe to repeat. */
  run(input: S extends Schema ? StandardSchemaV1.InferOutput<S> : undefined, context: JobContext): unknown;
}

/** The options of `enqueue`. */
export interface EnqueueOptions {
  /** The earliest time at which it may start. Default: now. */
  runAt?: Date;
  /** While a job of this name waits with the same key, no other is added. */
  key?: string;
}

/** A kind of background work, made by `job`. */
export interface Job<Input = undefined> {
  /** The name under which it is stored. */
  readonly name: string;
  /**
   * Stores the job and gives its id, or undefined if its `key` is waiting already. Given a transaction, it stores
   * the job only if that commits.
   *
   * @example
   * ```ts
   * const remind = job({ name: 'remind', input: z.object({ noteId: z.number() }), async run() {} });
   * await remind.enqueue(c.db, { noteId: 1 }, { runAt: new Date(Date.now() + 3_600_000), key: '1' });
   * ```
   */
  enqueue(
    db: Db,
    ...rest: undefined extends Input
      ? [input?: Input, options?: EnqueueOptions]
      : [input: Input, options?: EnqueueOptions]
  ): Promise<number | undefined>;
}

/** A job with any input. */
export interface AnyJob {
  readonly name: string;
  enqueue(db: Db, input: never): Promise<unknown>;
}

/** A job's options, with their defaults. */
export interface Definition extends JobOptions<Schema> {
  attempts: number;
  timeoutSeconds: number;
  /** For our own jobs: whether an error is worth another attempt, and the input for it if that differs. */
  afterError?(error: unknown, storedInput: string): { permanent: boolean; input?: unknown };
}

export const definitions = new WeakMap<AnyJob, Definition>();
const queues = new WeakMap<Engine, JobQueue>();

const OPTIONS = ['name', 'input', 'attempts', 'timeoutSeconds', 'cron', 'timeZone', 'run'];
/** A little under the longest time that `setTimeout` takes. */
const MAX_TIMEOUT_SECONDS = 2_000_000;

export function registerQueue(db: Db, queue: JobQueue): void {
  queues.set(engineOf(db), queue);
}

/** The queue of the app that a database or transaction belongs to. */
export function queueOf(db: Db, caller: string, listed = ''): JobQueue {
  if (typeof db?.selectFrom !== 'function') {
    throw new Problem(`${caller} needs a database. Give it c.db, app.db or a transaction.`);
  }
  const queue = queues.get(engineOf(db));
  if (queue) return queue;
  throw new Problem(
    `${caller} needs the job queue, which is off. Give createApp the option jobs: [${listed}].`,
  );
}

function define(options: JobOptions<Schema>): Definition {
  const { name, input, attempts = 10, timeoutSeconds = 300, cron, timeZone, run } = options;
  if (typeof name !== 'string' || !/^[a-z\d][\w.-]{0,99}$/i.test(name)) {
    throw new Problem(
      `${JSON.stringify(name)} cannot name a job. Use up to 100 letters, digits, dots and dashes, as in 'send-digest'.`,
    );
  }
  const refuse = (fault: string): never => {
    throw new Problem(`The job ${name} ${fault}`);
  };
  const unknown = Object.keys(options).find((option) => !OPTIONS.includes(option));
  if (unknown) refuse(`has an unknown option "${unknown}". The options are ${OPTIONS.join(', ')}.`);
  if (typeof run !== 'function') refuse('needs a function `run`.');
  if (input !== undefined && !input?.['~standard'])
    refuse('needs a schema as its input, such as z.object({}).');
  if (!Number.isInteger(attempts) || attempts < 1 || attempts > 1_000_000) {
    refuse(`has attempts: ${attempts}. Give a whole number from 1 to 1,000,000.`);
  }
  if (typeof timeoutSeconds !== 'number' || !(timeoutSeconds > 0 && timeoutSeconds <= MAX_TIMEOUT_SECONDS)) {
    refuse(`has timeoutSeconds: ${timeoutSeconds}. Give a number above 0, up to 2,000,000.`);
  }
  if (timeZone !== undefined && cron === undefined) refuse('has a timeZone and no cron. Add the schedule.');
  return { ...options, attempts, timeoutSeconds };
}

/**
 * Defines background work. List it in `createApp({ jobs })`, and start it with its `enqueue` or by `cron`.
 *
 * @example
 * ```ts
 * const removeNote = job({
 *   name: 'remove-note',
 *   input: z.object({ noteId: z.number() }),
 *   async run({ noteId }, { db }) {
 *     await db.deleteFrom('notes').where('id', '=', noteId).execute();
 *   },
 * });
 * ```
 */
export function job<S extends StandardSchemaV1 | undefined = undefined>(
  options: JobOptions<S>,
): Job<S extends StandardSchemaV1 ? StandardSchemaV1.InferInput<S> : undefined>;
export function job(options: JobOptions<Schema>): Job<unknown> {
  const definition = define(options);
  const made: Job<unknown> = {
    name: definition.name,
    enqueue: async (db, input, chosen) =>
      queueOf(db, `The job ${definition.name}`, '…, with this job in it').enqueue(
        db,
        definition,
        input,
        chosen,
      ),
  };
  definitions.set(made, definition);
  return made;
}
