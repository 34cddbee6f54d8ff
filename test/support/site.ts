import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { Agent, createServer } from 'node:http';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { createApp } from 'simple';
import { testApp } from 'simple/testing';
import { onTestFinished } from 'vitest';
import { TestClient } from '../../lib/testing/client.ts';

export const KEY = 'a-key-of-more-than-thirty-two-characters';

/** An app on a loopback port, with whatever `setUp` adds to it. */
export function site(setUp, options = {}, env = {}) {
  return testApp(
    async (config) => {
      const app = await createApp(config, options);
      await setUp(app);
      return app;
    },
    { env },
  );
}

/** A site whose log lines are kept in `lines`. */
export async function loggedSite(setUp, options = {}, env = {}) {
  const lines = [];
  const log = { ...options.log, stream: { write: (line) => lines.push(line) } };
  const app = await site(setUp, { ...options, log }, { LOG_LEVEL: 'info', ...env });
  return Object.assign(app, { lines, entries: () => lines.map((line) => JSON.parse(line)) });
}

/** A client of a plain Express app. */
export async function plainSite(listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => {
    agent.destroy();
    server.close().closeAllConnections();
  });
  const url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(new TestClient({ url, agent, errors: new Map() }), { url });
}

/** A folder with these files, removed when the test ends. */
export function folderWith(files = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'simple-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A socket to the app. `heard()` is all that it has received so far. */
export async function socketTo(app) {
  const socket = connect(Number(new URL(app.url).port), '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  let text = '';
  socket.on('data', (chunk) => {
    text += chunk;
  });
  socket.on('error', () => {});
  await once(socket, 'connect');
  return Object.assign(socket, { heard: () => text });
}

/** Sends bytes as they are, and gives what came back before the server closed the connection. */
export async function sendRaw(app, bytes) {
  const socket = await socketTo(app);
  socket.write(bytes);
  await new Promise((resolve) => socket.once('close', resolve));
  return socket.heard();
}

/** Options for `expect.poll` that hold on a busy machine. */
export const PATIENT = { timeout: 30_000, interval: 10 };
