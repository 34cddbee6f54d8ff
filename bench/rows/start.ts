import { PEERS } from '../harness/options.ts';
import { OURS } from '../harness/report.ts';
import { orderFor } from '../harness/rounds.ts';
import { Server } from '../harness/server.ts';
import type { Testbed } from '../harness/testbed.ts';

export async function startRow(testbed: Testbed): Promise<void> {
  await testbed.stopAll();
  const { servers, rounds = 7 } = testbed.options;
  const launches = (['ours', ...servers] as const).map((id) => testbed.launch(id));
  const times: Record<string, number[]> = Object.fromEntries(launches.map(({ name }) => [name, []]));
  // Round 0 fills the system's file cache, and does not count.
  for (let round = 0; round <= rounds; round++) {
    for (const launch of orderFor(launches, round)) {
      const server = await Server.start(launch);
      await server.stop();
      if (round > 0) times[launch.name]?.push(server.startMs);
    }
  }
  testbed.report.figures('Start to first reply, ms', times);
  testbed.report.compare({
    work: 'Start to first reply',
    against: PEERS.fastify,
    target: { atMost: 1 },
    ours: times[OURS],
    rivals: { [PEERS.fastify]: times[PEERS.fastify] },
  });
}
