import { applyLoad, checkAlike, type Scenario } from './scenario.ts';
import type { Server } from './server.ts';
import type { Sample } from './wrk.ts';

const warm = new WeakSet<Server>();

/** Every other round runs backwards, so that no server is always first and a drift favours none. */
export function orderFor<T>(items: T[], round: number): T[] {
  return round % 2 === 0 ? items : items.toReversed();
}

/** Warms the scenarios, then gives each one second in every round. The samples come by the scenario's name. */
export async function measure(scenarios: Scenario[], rounds: number): Promise<Map<string, Sample[]>> {
  await checkAlike(scenarios);
  for (const scenario of scenarios) {
    await applyLoad(scenario, warm.has(scenario.server) ? 1 : 3);
    warm.add(scenario.server);
  }
  const samples = new Map<string, Sample[]>(scenarios.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const scenario of orderFor(scenarios, round))
      samples.get(scenario.name)?.push(await applyLoad(scenario, 1));
  }
  return samples;
}
