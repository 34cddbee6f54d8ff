import { PEERS } from '../harness/options.ts';
import type { Sample } from '../harness/wrk.ts';

export type Series = Record<string, number[] | undefined>;

/** One measure from every round, by the scenario's name. */
export function series(samples: Map<string, Sample[]>, measure: keyof Sample): Series {
  return Object.fromEntries(
    [...samples].map(([name, rounds]) => [name, rounds.map((round) => round[measure])]),
  );
}

export function fastifyAndHono(values: Series): Series {
  return { [PEERS.fastify]: values[PEERS.fastify], [PEERS.hono]: values[PEERS.hono] };
}
