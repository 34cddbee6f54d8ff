import { partsOf } from '../../lib/app/parts.ts';
import { loadConfig } from '../../lib/config/load.ts';
import { DEFAULT_CONCURRENCY } from '../../lib/jobs/worker.ts';
import { Problem } from '../../lib/problem.ts';
import { shutdownMs } from '../../lib/server/stopping.ts';
import { loadApp } from '../load-app.ts';
import { requireQueue } from './actions.ts';

/** As for requests. The rest of the time to stop is for the mail under way and the database. */
const JOBS_SHARE = 0.8;

/** Runs the app's jobs until SIGTERM or SIGINT. */
export async function work(given: string | undefined): Promise<void> {
  if (given !== undefined && !/^(?:[1-9]\d{0,2}|1000)$/.test(given)) {
    throw new Problem(
      `${JSON.stringify(given)} is not a number of jobs to run at a time. Give one from 1 to 1000.`,
    );
  }
  // The server's settings: a job may sign a link, which needs the real SESSION_KEY.
  const config = loadConfig();
  // A platform gives all processes the same variables, so 0 is meant for the web process alone.
  const concurrency = Number(given ?? 0) || config.jobConcurrency || DEFAULT_CONCURRENCY;
  const app = await loadApp(config.root, config);
  try {
    const queue = requireQueue(app);
    await app.migrate();
    partsOf(app).mailer.warnIfUnset();
    const signalled = new Promise<string>((resolve) => process.on('SIGTERM', resolve).on('SIGINT', resolve));
    queue.start({ concurrency });
    app.log.info({ concurrency }, 'running jobs');
    app.log.info({ reason: await signalled }, 'stopping');
    setTimeout(() => process.exit(), shutdownMs()).unref();
    await queue.stop(shutdownMs() * JOBS_SHARE);
    await queue.flushMonitoring();
  } finally {
    await app.close();
  }
}
