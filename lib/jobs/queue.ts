import { randomUUID } from 'node:crypto';
import type { AppServices } from '../context/services.ts';
import type { Storage } from '../context/storage.ts';
import type { Engine } from '../db/engine.ts';
import type { Db } from '../db/index.ts';
import { afterCommit, engineOf } from '../db/kysely.ts';
import type { Mailer } from '../mail/mailer.ts';
import type { Mail } from '../mail/message.ts';
import { createOutbox, type MailQueue, type Outbox } from '../mail/outbox.ts';
import { flushMonitoring } from '../monitoring/monitor.ts';
import { Problem } from '../problem.ts';
import { Attempt, type JobServices } from './attempt.ts';
import type { Claim } from './claims.ts';
import { checkInput, encodeInput } from './input.ts';
import { checkEnqueueOptions, insertJob } from './insert.ts';
import {
  type AnyJob,
  type Definition,
  definitions,
  type EnqueueOptions,
  queueOf,
  registerQueue,
} from './job.ts';
import { MAIL_JOB, mailJob, type QueuedMail } from './mail-job.ts';
import { Records } from './records.ts';
import type { Scheduler } from './schedules.ts';
import { createJobTables } from './tables.ts';
import { DEFAULT_CONCURRENCY, Worker } from './worker.ts';

/** The development server kills an app that takes half a second to stop. */
const DEVELOPMENT_STOP_MS = 250;

/** One app's jobs. Nothing runs before `start`. */
export class JobQueue implements MailQueue {
  readonly engine: Engine;
  readonly records: Records;
  /** For `jobs work`, whose own copy of the runtime is not the app's. */
  readonly flushMonitoring = flushMonitoring;
  /** Awaited after each commit that adds, retries or discards a job, by the test kit. */
  onChange: (() => Promise<void>) | undefined;
  readonly #definitions: Map<string, Definition>;
  readonly #services: JobServices;
  readonly #scheduler: Scheduler | undefined;
  #worker: Worker | undefined;

  constructor(known: Map<string, Definition>, services: JobServices, scheduler: Scheduler | undefined) {
    this.engine = engineOf(services.db);
    this.records = new Records(this.engine, scheduler?.schedules ?? [], this.#changed);
    this.#definitions = known;
    this.#services = services;
    this.#scheduler = scheduler;
  }

  knows(name: string): boolean {
    return this.#definitions.has(name);
  }

  createTables(): Promise<void> {
    return createJobTables(this.engine);
  }

  outboxFor(db: Db): Outbox {
    return this.#services.outboxFor(db);
  }

  async enqueue(
    db: Db,
    definition: Definition,
    input: unknown,
    options: EnqueueOptions = {},
  ): Promise<number | undefined> {
    const { name } = definition;
    if (this.#definitions.get(name) !== definition) {
      throw new Problem(
        `The job ${name} would never run, because createApp's option \`jobs\` lacks it. Add it there.`,
      );
    }
    checkEnqueueOptions(name, options);
    // Stored as given. The schema's output might not pass the schema again.
    const stored = encodeInput(name, input);
    await checkInput(definition, input);
    // A notification makes PostgreSQL's commits take turns, so none is sent for a job that can start here.
    const id = await insertJob(db, definition, stored, { ...options, notify: !this.#worker?.hasRoom });
    await afterCommit(db, this.#changed);
    return id;
  }

  async enqueueMail(db: Db, mail: Mail): Promise<void> {
    const queue = queueOf(db, 'sendLater');
    // Every attempt has the same Message-ID, by which mail programs can drop a second copy.
    const input: QueuedMail = { mail, id: randomUUID() };
    await queue.enqueue(db, this.#definitions.get(MAIL_JOB) as Definition, input);
  }

  attemptFor(claim: Claim): Attempt {
    return new Attempt(claim, this.#definitions.get(claim.name) as Definition, this.#services);
  }

  /** Starts to run jobs and schedules, unless `JOB_CONCURRENCY` is 0. */
  start(options: { concurrency?: number; leaseMs?: number } = {}): void {
    const { log, config } = this.#services;
    const { concurrency = config.jobConcurrency ?? DEFAULT_CONCURRENCY, leaseMs } = options;
    if (concurrency === 0 || this.#worker) return;
    this.#worker = new Worker({
      engine: this.engine,
      log,
      names: [...this.#definitions.keys()],
      concurrency,
      scheduler: this.#scheduler,
      attemptFor: (claim) => this.attemptFor(claim),
      leaseMs,
    });
    // If the database is away, the worker says so.
    this.#warnOfUnknownNames().catch(() => {});
  }

  /** Gives the running jobs up to `ms` to finish. It never rejects. */
  async stop(ms: number): Promise<void> {
    await this.#worker?.stop(this.#services.config.development ? Math.min(ms, DEVELOPMENT_STOP_MS) : ms);
  }

  readonly #changed = (): Promise<void> | undefined => {
    if (this.#worker?.hasRoom) this.#worker.wake();
    return this.onChange?.();
  };

  async #warnOfUnknownNames(): Promise<void> {
    for (const name of await this.records.waitingNames()) {
      if (this.knows(name)) continue;
      this.#services.log.warn(
        `Jobs named ${name} are waiting, and this app has no such job. List it in createApp's \`jobs\`, or see: npm run jobs list`,
      );
    }
  }
}

/** The queue for `createApp({ jobs })`. It checks the jobs, and touches no data. */
export async function openQueue(
  jobs: readonly AnyJob[],
  services: AppServices,
  mailer: Mailer,
  storage: Storage,
): Promise<JobQueue> {
  if (!Array.isArray(jobs)) throw new Problem('The option jobs needs a list, such as [sendDigest].');
  const known = new Map([[MAIL_JOB, mailJob(mailer)]]);
  for (const [at, job] of jobs.entries()) {
    const definition = definitions.get(job);
    if (!definition) throw new Problem(`jobs[${at}] was not made by job(). Check its import.`);
    if ((known.get(definition.name) ?? definition) !== definition) {
      throw new Problem(`Two jobs are named ${definition.name}. Give each its own name.`);
    }
    known.set(definition.name, definition);
  }
  const scheduled = [...known.values()].filter(({ cron }) => cron !== undefined);
  const scheduler =
    scheduled.length > 0
      ? await (await import('./schedules.ts')).createScheduler(
          services.db,
          scheduled,
          services.locales.timeZone,
        )
      : undefined;
  const { db, log, config, tokens, views } = services;
  const outboxFor = (own: Db): Outbox => createOutbox(mailer, views, () => queue, own);
  const queue: JobQueue = new JobQueue(known, { db, log, config, tokens, storage, outboxFor }, scheduler);
  registerQueue(services.db, queue);
  return queue;
}
