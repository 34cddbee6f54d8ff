import { send } from '../harness/call.ts';
import { PEERS } from '../harness/options.ts';
import { OURS } from '../harness/report.ts';
import type { Scenario } from '../harness/scenario.ts';
import type { Server } from '../harness/server.ts';
import type { Testbed } from '../harness/testbed.ts';
import { getRequest } from '../harness/visitor.ts';
import { fastifyAndHono, series } from './samples.ts';

/** A scenario that must give, byte for byte, the page that the starter gives. */
export async function pageScenario(
  testbed: Testbed,
  server: Server,
  name = server.name,
  path = '/',
): Promise<Scenario> {
  const ours = await testbed.server('ours');
  const { text } = await send(ours.port, getRequest(ours, '/'));
  return { name, server, call: getRequest(server, path), status: 200, body: text };
}

/** The starter's page, and the memory that this load took. */
export async function pageRows(testbed: Testbed): Promise<void> {
  const { report } = testbed;
  const { rows } = testbed.options;
  const servers = await testbed.everyServer();
  const scenarios = await Promise.all(servers.map((server) => pageScenario(testbed, server)));
  const samples = await testbed.measure(scenarios, 21);
  const rates = series(samples, 'perSecond');
  const p99 = series(samples, 'p99Ms');
  const faster = { against: 'the faster of Fastify and Hono', rivals: fastifyAndHono(rates) };

  report.figures('The page, requests/s', rates);
  report.figures('The page, p99 in ms', p99);
  if (rows.includes('page')) {
    const page = { work: 'The page', ours: rates[OURS] };
    report.compare({ ...page, ...faster, target: { atLeast: 1.5 } });
    const rivals = { [PEERS.bare]: rates[PEERS.bare] };
    report.compare({ ...page, against: PEERS.bare, rivals, target: { atLeast: 0.9 } });
    report.compare({
      work: "The page's p99",
      against: 'the lower of Fastify and Hono',
      target: { atMost: 1 },
      ours: p99[OURS],
      rivals: fastifyAndHono(p99),
    });
  }
  if (rows.includes('memory')) {
    const peaks = Object.fromEntries(servers.map((server) => [server.name, [server.peakMiB()]]));
    report.figures('Peak memory under the page load, MiB', peaks);
    report.compare({
      work: 'Memory under load',
      against: PEERS.fastify,
      target: { atMost: 1 },
      ours: peaks[OURS],
      rivals: { [PEERS.fastify]: peaks[PEERS.fastify] },
    });
  }
  if (rows.includes('page')) await testbed.profile(scenarios[0]);
}
