import { OURS } from '../harness/report.ts';
import type { Testbed } from '../harness/testbed.ts';
import { getRequest, showsNotes } from '../harness/visitor.ts';
import { series } from './samples.ts';

const WORKS = [
  { work: 'The page', path: '/', body: (text: string) => showsNotes(text, 20) },
  { work: 'A JSON reply', path: '/bench/json', body: '{"message":"Hello, world!"}' },
];

/** Whether this commit has slowed the page or the JSON reply. Both servers start afresh. */
export async function baselineRows(testbed: Testbed): Promise<void> {
  await testbed.stopAll();
  const baseline = await testbed.server('baseline');
  const servers = [await testbed.server('ours'), baseline];
  for (const { work, path, body } of WORKS) {
    const scenarios = servers.map((server) => ({
      name: server.name,
      server,
      call: getRequest(server, path),
      status: 200,
      body,
    }));
    const samples = await testbed.measure(scenarios, 21);
    const rates = series(samples, 'perSecond');
    testbed.report.figures(
      `${work} beside the baseline, CPU µs a request`,
      series(samples, 'cpuMicroseconds'),
    );
    testbed.report.compare({
      work,
      against: baseline.name,
      target: { atLeast: 0.95 },
      ours: rates[OURS],
      rivals: { [baseline.name]: rates[baseline.name] },
    });
  }
}
