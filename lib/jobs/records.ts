import { inspect } from 'node:util';
import type { Engine } from '../db/engine.ts';
import { decodeInput } from './input.ts';
import { MAIL_JOB, withoutBody } from './mail-job.ts';
import type { Schedule } from './schedules.ts';
import { change, databaseTime, query } from './sql.ts';
import { VERSION } from './tables.ts';

export const STATES = ['failed', 'running', 'waiting'] as const;
export type State = (typeof STATES)[number];

/** A job as the dashboard and the command show it. */
export interface JobRecord {
  id: number;
  name: string;
  /** When it is due, or when it failed. Undefined while it runs, and when it is next in line after an interruption. */
  time: Date | undefined;
  attempts: number;
  maxAttempts: number;
  key: string | null;
  requestId: string | null;
  error: string | null;
  input: string;
}

export interface ScheduleRecord {
  name: string;
  schedule: string;
  last: Date | undefined;
  next: Date | undefined;
}

export type Counts = Record<State, number> & { name: string };

interface Row extends Pick<JobRecord, 'id' | 'name' | 'attempts' | 'key' | 'error' | 'input'> {
  version: number;
  run_at: number;
  max_attempts: number;
  request_id: string | null;
}

const ORDER = { failed: 'run_at desc, id desc', running: 'id', waiting: 'name, run_at, id' };
const MAX_INPUT_LENGTH = 2000;

function shownInput({ name, input, version }: Row): string {
  if (version !== VERSION) return `(stored in version ${version} of the format)`;
  try {
    const value = decodeInput(input);
    if (value === undefined) return '';
    const text = inspect(name === MAIL_JOB ? withoutBody(value) : value, { depth: 6, breakLength: 100 });
    return text.length > MAX_INPUT_LENGTH ? `${text.slice(0, MAX_INPUT_LENGTH)}…` : text;
  } catch {
    return '(cannot be read)';
  }
}

/** Reads and mends the queue, for the people who look after it. */
export class Records {
  readonly #engine: Engine;
  readonly #schedules: Schedule[];
  readonly #changed: () => unknown;

  constructor(engine: Engine, schedules: Schedule[], changed: () => unknown) {
    this.#engine = engine;
    this.#schedules = schedules;
    this.#changed = changed;
  }

  async counts(): Promise<Counts[]> {
    const rows = await query<{ state: State; name: string; count: number }>(
      this.#engine,
      'select state, name, count(*) as count from simple_jobs group by state, name',
    );
    const byName = new Map<string, Counts>();
    for (const { state, name, count } of rows) {
      byName.set(name, { name, failed: 0, running: 0, waiting: 0, ...byName.get(name), [state]: count });
    }
    return [...byName.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
  }

  /** The names that have waiting jobs, without reading the jobs. */
  async waitingNames(): Promise<string[]> {
    const sql = "select name from simple_jobs where state = 'waiting' and name > ? order by name limit 1";
    const names: string[] = [];
    for (;;) {
      const [row] = await query<{ name: string }>(this.#engine, sql, [names.at(-1) ?? '']);
      if (!row) return names;
      names.push(row.name);
    }
  }

  async list(state: State, limit: number, offset = 0): Promise<JobRecord[]> {
    const rows = await query<Row>(
      this.#engine,
      `select id, version, name, run_at, attempts, max_attempts, key, request_id, error, input
      from simple_jobs where state = ? order by ${ORDER[state]} limit ? offset ?`,
      [state, limit, offset],
    );
    return rows.map((row) => ({
      id: row.id,
      name: row.name,
      time: state === 'running' || row.run_at === 0 ? undefined : new Date(row.run_at),
      attempts: row.attempts,
      maxAttempts: row.max_attempts,
      key: row.key,
      requestId: row.request_id,
      error: row.error,
      input: shownInput(row),
    }));
  }

  async schedules(): Promise<ScheduleRecord[]> {
    const now = await databaseTime(this.#engine);
    const rows = await query<{
      name: string;
      schedule: string;
      handled_until: number;
      fired_at: number | null;
    }>(this.#engine, 'select name, schedule, handled_until, fired_at from simple_job_schedules');
    return this.#schedules.map((schedule) => {
      const { name } = schedule.definition;
      const row = rows.find((each) => each.name === name);
      const next = schedule.after(row?.schedule === schedule.text ? row.handled_until : now);
      return {
        name,
        schedule: schedule.text,
        last: row?.fired_at ? new Date(row.fired_at) : undefined,
        next: Number.isFinite(next) ? new Date(next) : undefined,
      };
    });
  }

  /** Makes a job that is not running due now, or all the failed ones. A failed job gets its attempts back. */
  retry(which: number | 'failed'): Promise<number> {
    return this.#change(
      `update simple_jobs set state = 'waiting', run_at = :now,
        attempts = case when state = 'failed' then 0 else attempts end`,
      which,
    );
  }

  /** Deletes a job that is not running, or all the failed ones. */
  discard(which: number | 'failed'): Promise<number> {
    return this.#change('delete from simple_jobs', which);
  }

  async #change(sql: string, which: number | 'failed'): Promise<number> {
    const count = await (which === 'failed'
      ? change(this.#engine, `${sql} where state = 'failed'`)
      : change(this.#engine, `${sql} where id = ? and state <> 'running'`, [which]));
    await this.#changed();
    return count;
  }
}

/** A job's id from a URL or a command line. */
export function jobId(text: string): number | undefined {
  return /^[1-9]\d{0,14}$/.test(text) ? Number(text) : undefined;
}

/** A stored error in one line, with its deepest cause: "fetch failed" alone says nothing. */
export function errorSummary(error: string): string {
  const [first = '', ...rest] = error.split('\n');
  const cause = rest.filter((line) => line.startsWith('Caused by: ')).at(-1);
  return cause ? `${first} (${cause})` : first;
}

/** `2026-01-31 07:00:00 UTC`. */
export function shownTime(time: Date): string {
  return time
    .toISOString()
    .replace('T', ' ')
    .replace(/\.\d+Z$/, ' UTC');
}
