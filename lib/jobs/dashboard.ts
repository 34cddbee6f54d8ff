import { Problem } from '../problem.ts';
import type { Hook } from '../routing/handler.ts';
import { type Router, router } from '../routing/router.ts';

const pages = () => import('./dashboard-pages.ts');

/**
 * Pages that show the queue, and retry or discard jobs. `guard` runs before each, and decides who may come in.
 *
 * @example
 * ```ts
 * const operator = basicAuth({ realm: 'Jobs', user: 'admin', password: config.env('JOBS_PASSWORD') });
 * app.mount('/admin/jobs', jobsDashboard(operator));
 * ```
 */
export function jobsDashboard(guard: Hook): Router {
  if (typeof guard !== 'function') {
    throw new Problem(
      'jobsDashboard needs a hook that keeps strangers out, such as requireAdmin or basicAuth({ … }).',
    );
  }
  return router()
    .around(guard)
    .get('/', async (c) => (await pages()).show(c))
    .post('/', async (c) => (await pages()).act(c));
}
