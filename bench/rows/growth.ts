import { SMALL_TABLE } from '../harness/data.ts';
import { OURS } from '../harness/report.ts';
import type { Scenario } from '../harness/scenario.ts';
import type { Testbed } from '../harness/testbed.ts';
import { getRequest, showsNotes } from '../harness/visitor.ts';
import { pageScenario } from './page.ts';
import { series } from './samples.ts';

async function holdsItsRate(testbed: Testbed, work: string, small: Scenario, large: Scenario): Promise<void> {
  const rates = series(await testbed.measure([small, large]), 'perSecond');
  testbed.report.figures(`${work}, requests/s`, { [OURS]: rates[large.name] });
  testbed.report.compare({
    work,
    against: small.name,
    target: { atLeast: 0.9 },
    ours: rates[large.name],
    rivals: { [small.name]: rates[small.name] },
  });
}

export async function routesRow(testbed: Testbed): Promise<void> {
  const server = await testbed.server('routes');
  const scenario = (name: string, things: string): Scenario => {
    const body = JSON.stringify({ name: things, id: '42' });
    return { name, server, call: getRequest(server, `/api/${things}/42`), status: 200, body };
  };
  const last = scenario('the last', 'things-499');
  await holdsItsRate(testbed, 'The last of 500 routes', scenario('the first', 'things-000'), last);
  await testbed.profile(last);
}

export async function millionRow(testbed: Testbed): Promise<void> {
  // Both start afresh, since a process that has served the other rows is warmed differently.
  await testbed.stopAll();
  const small = await pageScenario(
    testbed,
    await testbed.server('ours'),
    `${SMALL_TABLE.toLocaleString('en')} rows`,
  );
  const large = await pageScenario(testbed, await testbed.server('million'), 'a million rows');
  await holdsItsRate(testbed, 'The page over a million rows', small, large);
}

/** From 20 rows to 200, a request's fixed cost would hide a slow view, so it is tried from 200 to 2,000 too. */
export async function viewRows(testbed: Testbed): Promise<void> {
  const server = await testbed.server('ours');
  const scenarios = [20, 200, 2000].map((count) => ({
    name: `${count.toLocaleString('en')} rows`,
    server,
    call: getRequest(server, `/bench/rows/${count}`),
    status: 200,
    body: (text: string) => showsNotes(text, count),
  }));
  const rates = series(await testbed.measure(scenarios), 'perSecond');
  const times = (name: string): number[] | undefined => rates[name]?.map((rate) => 1 / rate);
  for (const [at, { name }] of scenarios.entries()) {
    const fewer = scenarios[at - 1]?.name;
    if (!fewer) continue;
    testbed.report.figures(`A view of ${name}, requests/s`, { [OURS]: rates[name] });
    testbed.report.compare({
      work: `The time of a view of ${name}`,
      against: fewer,
      target: { atMost: 11 },
      ours: times(name),
      rivals: { [fewer]: times(fewer) },
    });
  }
  await testbed.profile(scenarios.at(-1));
}
