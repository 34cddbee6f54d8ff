import { existsSync, readFileSync, renameSync } from 'node:fs';
import type { Profiler } from 'node:inspector';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Problem } from '../../lib/problem.ts';
import { PROFILE_IN_PROGRESS, PROFILES } from './places.ts';
import { applyLoad, type Scenario } from './scenario.ts';
import { table } from './table.ts';

const SECONDS = 4;
const SHOWN = 25;

/** The functions that took the most time in their own code, with the time of their callees beside it. */
export function summarize({ nodes }: Profiler.Profile): string[][] {
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const times = new Map<string, { self: number; total: number }>();
  const walk = (node: Profiler.ProfileNode | undefined, callers: string[]): number => {
    if (!node) return 0;
    const { functionName, url, lineNumber } = node.callFrame;
    const name = `${functionName || '(anonymous)'} ${url && `${basename(url)}:${lineNumber + 1}`}`.trim();
    const self = node.hitCount ?? 0;
    const below = [...callers, name];
    const total = (node.children ?? []).reduce((sum, id) => sum + walk(byId.get(id), below), self);
    const time = times.get(name) ?? { self: 0, total: 0 };
    // A recursive call is already part of its caller's total.
    times.set(name, { self: time.self + self, total: time.total + (callers.includes(name) ? 0 : total) });
    return total;
  };
  const all = walk(nodes[0], []);
  const share = (hits: number): string => `${((100 * hits) / all).toFixed(1)}%`;
  return [...times]
    .sort(([, a], [, b]) => b.self - a.self)
    .slice(0, SHOWN)
    .map(([name, { self, total }]) => [name, share(self), share(total)]);
}

/** Profiles our server under a load of its own, since sampling would slow the measured rounds. */
export async function profile(scenario: Scenario): Promise<string> {
  scenario.server.signal('SIGUSR2');
  await sleep(300);
  await applyLoad(scenario, SECONDS);
  scenario.server.signal('SIGUSR2');
  for (let waited = 0; !existsSync(PROFILE_IN_PROGRESS); waited += 50) {
    if (waited > 30_000) throw new Problem("The server wrote no profile. Look in the server's log.");
    await sleep(50);
  }
  const file = join(PROFILES, `${scenario.call.path.replace(/\W+/g, '-').slice(1) || 'page'}.cpuprofile`);
  renameSync(PROFILE_IN_PROGRESS, file);
  return `${file}\n\n${table(['Function', 'Self', 'With callees'], summarize(JSON.parse(readFileSync(file, 'utf8'))))}`;
}
