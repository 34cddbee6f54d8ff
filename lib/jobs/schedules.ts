import { setTimeout as sleep } from 'node:timers/promises';
import { Cron } from 'croner';
import { CompiledQuery } from 'kysely';
import type { Db } from '../db/index.ts';
import { engineOf } from '../db/kysely.ts';
import { knownTimeZone } from '../locale/names.ts';
import { messageOf, Problem } from '../problem.ts';
import { checkInput, encodeInput } from './input.ts';
import { insertJob } from './insert.ts';
import type { Definition } from './job.ts';
import { change, databaseTime, query, statement } from './sql.ts';

/** How many missed times are stepped through, before the rest are skipped at once. */
const MAX_STEPS = 100;
/** This process's timers drift from the database's clock, and stand still while the machine sleeps. */
const RECHECK_MS = 30_000;
const RETRY_MS = 1000;

/** When a job is due. Times are in milliseconds. */
export class Schedule {
  readonly definition: Definition;
  /** The pattern and its zone, as they are stored and shown. */
  readonly text: string;
  readonly #cron: Cron;

  constructor(definition: Definition, appTimeZone: string) {
    const { name, cron, timeZone = appTimeZone } = definition;
    if (!knownTimeZone(timeZone)) {
      throw new Problem(
        `The job ${name} has an unknown timeZone, "${timeZone}". Use one such as Europe/Berlin.`,
      );
    }
    this.definition = definition;
    this.text = `${cron} (${timeZone})`;
    try {
      // croner would read text with a colon as a single date.
      if (typeof cron !== 'string' || cron.includes(':')) throw new Error('it is not a pattern');
      this.#cron = new Cron(cron, { timezone: timeZone });
      if (!this.#cron.nextRun(new Date(0))) throw new Error('no date matches it');
    } catch (error) {
      throw new Problem(
        `The job ${name} cannot use the cron ${JSON.stringify(cron)} (${messageOf(error).replace(/^CronPattern: /, '')}). ` +
          "Give the minute, hour, day, month and weekday, as in '30 7 * * MON'.",
      );
    }
  }

  after(time: number): number {
    return this.#cron.nextRun(new Date(time))?.getTime() ?? Number.POSITIVE_INFINITY;
  }

  /** The last due time up to `now`. The next is counted from that: from `now`, a repeated hour could fire twice. */
  latest(due: number, now: number): number {
    for (let step = 0, time = due; step < MAX_STEPS; step++) {
      const next = this.after(time);
      if (next > now) return time;
      time = next;
    }
    return now;
  }
}

/** Enqueues each schedule's job when it is due. Any number of processes may do so at once. */
export class Scheduler {
  readonly schedules: Schedule[];
  readonly #db: Db;
  readonly #stopped = new AbortController();
  #registered = false;

  constructor(db: Db, schedules: Schedule[]) {
    this.#db = db;
    this.schedules = schedules;
  }

  /** Keeps the schedules until `stop`. Between due times it seldom asks the database. */
  async run(onFired: () => void, onError: (error: unknown) => void): Promise<void> {
    const { signal } = this.#stopped;
    while (!signal.aborted) {
      let waitMs = RETRY_MS;
      try {
        const now = await databaseTime(engineOf(this.#db));
        const asked = performance.now();
        const { fired, next } = await this.fireDue(now);
        if (fired) onFired();
        waitMs = Math.min(next - now, RECHECK_MS) - (performance.now() - asked);
      } catch (error) {
        if (!signal.aborted) onError(error);
      }
      await sleep(Math.max(waitMs, 1), undefined, { signal }).catch(() => {});
    }
  }

  stop(): void {
    this.#stopped.abort();
  }

  async fireDue(now: number): Promise<{ fired: boolean; next: number }> {
    const stored = await this.#read(now);
    let fired = false;
    let next = Number.POSITIVE_INFINITY;
    for (const schedule of this.schedules) {
      const until = stored.get(schedule.definition.name) ?? now;
      let due = schedule.after(until);
      if (due <= now) {
        const latest = schedule.latest(due, now);
        fired = (await this.#fire(schedule, until, latest, now)) || fired;
        due = schedule.after(latest);
      }
      next = Math.min(next, due);
    }
    return { fired, next };
  }

  /** The time up to which each schedule has been handled. A new or changed one counts from now. */
  async #read(now: number): Promise<Map<string, number>> {
    const engine = engineOf(this.#db);
    const rows = await query<{ name: string; schedule: string; handled_until: number }>(
      engine,
      'select name, schedule, handled_until from simple_job_schedules',
    );
    const stored = new Map<string, number>();
    for (const { definition, text } of this.schedules) {
      const row = rows.find(({ name }) => name === definition.name);
      // Only a process that starts may replace a pattern, or old and new code would keep resetting each other's.
      if (row && (this.#registered || row.schedule === text)) stored.set(row.name, row.handled_until);
      else {
        const sql = `insert into simple_job_schedules as known (name, schedule, handled_until) values (?, ?, ?)
          on conflict (name) do update set schedule = excluded.schedule, handled_until = excluded.handled_until
          where known.schedule <> excluded.schedule`;
        await change(engine, sql, [definition.name, text, now]);
      }
    }
    this.#registered = true;
    return stored;
  }

  /** Moves the schedule on and adds its job in one transaction. Of all who read the same `until`, one succeeds. */
  #fire({ definition }: Schedule, until: number, latest: number, now: number): Promise<boolean> {
    const sql = statement(
      engineOf(this.#db).name,
      'update simple_job_schedules set handled_until = ?, fired_at = ? where name = ? and handled_until = ?',
    );
    return this.#db.transaction().execute(async (trx) => {
      const moved = await trx.executeQuery(CompiledQuery.raw(sql, [latest, now, definition.name, until]));
      if (!moved.numAffectedRows) return false;
      const input = encodeInput(definition.name, undefined);
      await insertJob(trx, definition, input, { runAt: new Date(latest), notify: true });
      return true;
    });
  }
}

export async function createScheduler(db: Db, scheduled: Definition[], timeZone: string): Promise<Scheduler> {
  for (const definition of scheduled) {
    await checkInput(definition, undefined).catch(() => {
      throw new Problem(
        `The job ${definition.name} has a cron, which gives it no input. Remove its input, or make that optional.`,
      );
    });
  }
  return new Scheduler(
    db,
    scheduled.map((definition) => new Schedule(definition, timeZone)),
  );
}
