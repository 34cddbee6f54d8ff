import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { OURS } from '../harness/report.ts';
import type { Scenario } from '../harness/scenario.ts';
import type { Server } from '../harness/server.ts';
import type { Testbed } from '../harness/testbed.ts';
import { getRequest, postRequest } from '../harness/visitor.ts';
import { fastifyAndHono, series } from './samples.ts';

async function levelWithPeers(
  testbed: Testbed,
  work: string,
  exchange: (server: Server) => Omit<Scenario, 'name' | 'server'>,
): Promise<void> {
  const scenarios = (await testbed.everyServer()).map((server) => ({
    name: server.name,
    server,
    ...exchange(server),
  }));
  const rates = series(await testbed.measure(scenarios), 'perSecond');
  testbed.report.figures(`${work}, requests/s`, rates);
  testbed.report.compare({
    work,
    against: 'the faster of Fastify and Hono',
    target: { atLeast: 1 },
    ours: rates[OURS],
    rivals: fastifyAndHono(rates),
  });
  await testbed.profile(scenarios[0]);
}

export function jsonRow(testbed: Testbed): Promise<void> {
  const body = '{"message":"Hello, world!"}';
  return levelWithPeers(testbed, 'A JSON reply', (server) => ({
    call: getRequest(server, '/bench/json'),
    status: 200,
    body,
  }));
}

export function formRow(testbed: Testbed): Promise<void> {
  // Express gives a redirect a body and the others do not. What is checked is the notes that were stored.
  const body = (): boolean => true;
  return levelWithPeers(testbed, 'A form POST with an insert', (server) => ({
    call: postRequest(server),
    status: 303,
    body,
  }));
}

export function staticRow(testbed: Testbed): Promise<void> {
  const body = readFileSync(join(testbed.prepared.app, 'public/app.css'), 'utf8');
  return levelWithPeers(testbed, 'A static file', (server) => ({
    call: getRequest(server, '/app.css'),
    status: 200,
    body,
  }));
}
