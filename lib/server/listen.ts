import { once } from 'node:events';
import { existsSync, lstatSync, rmSync } from 'node:fs';
import { type AddressInfo, connect, isIPv6, type ListenOptions, type Server } from 'node:net';
import { dirname, resolve } from 'node:path';
import type { Config } from '../config/config.ts';
import { codeOf, messageOf, Problem } from '../problem.ts';
import type { ServeOptions, Serving } from './options.ts';

export type Address = Pick<Serving, 'url' | 'port'>;

// Node's 511 drops connections when a thousand clients come back at once after a restart.
const BACKLOG = 4096;
// The system silently truncates a longer path.
const MAX_SOCKET_PATH = process.platform === 'linux' ? 107 : 103;

async function bind(server: Server, where: ListenOptions): Promise<void> {
  await once(server.listen({ ...where, backlog: BACKLOG }), 'listening');
}

function portProblem(error: unknown, port: number, host: string | undefined): Problem {
  const code = codeOf(error) ?? '';
  let message = `Cannot listen on port ${port}: ${messageOf(error)}. Check PORT and HOST.`;
  if (code === 'EADDRINUSE') {
    message = `Port ${port} is already in use: stop the program that has it, or set PORT to another.`;
  } else if (code === 'EACCES') {
    message = `This user may not listen on port ${port}: set PORT to 1024 or above.`;
  } else if (/^(?:EADDRNOTAVAIL|EAFNOSUPPORT|EINVAL|ENOTFOUND|EAI_)/.test(code)) {
    message = `${host} is not an address of this machine: set HOST to one that is, or leave it unset.`;
  }
  return new Problem(message, { cause: error });
}

/** A process that was killed leaves its socket's file behind, with nobody listening. */
async function removeIfAbandoned(path: string): Promise<void> {
  const stats = lstatSync(path, { throwIfNoEntry: false });
  if (!stats) return;
  if (!stats.isSocket()) throw new Problem(`${path} exists and is not a socket. Give serve another path.`);
  const probe = connect(path);
  const refusal = await once(probe, 'connect').then(() => undefined, codeOf);
  probe.destroy();
  if (refusal === 'ECONNREFUSED') rmSync(path, { force: true });
}

async function listenOnSocket(server: Server, path: string): Promise<void> {
  if (Buffer.byteLength(path) > MAX_SOCKET_PATH) {
    throw new Problem(`The socket path ${path} is over ${MAX_SOCKET_PATH} bytes long. Choose a shorter one.`);
  }
  try {
    await removeIfAbandoned(path);
    await bind(server, { path });
  } catch (error) {
    if (error instanceof Problem) throw error;
    if (codeOf(error) === 'EADDRINUSE') {
      throw new Problem(`${path} is already in use: stop the program that has it, or choose another socket.`);
    }
    const remedy = existsSync(dirname(path)) ? 'Let this user write to its folder' : 'Make its folder first';
    throw new Problem(`Cannot make the socket ${path} (${codeOf(error)}). ${remedy}.`, { cause: error });
  }
}

function shownHost(host: string | undefined): string {
  if (host === undefined || host === '::' || host === '0.0.0.0') return 'localhost';
  return isIPv6(host) ? `[${host}]` : host;
}

export async function listen(server: Server, config: Config, options: ServeOptions): Promise<Address> {
  if (options.socket !== undefined) {
    const path = resolve(config.root, options.socket);
    await listenOnSocket(server, path);
    return { url: `unix:${path}`, port: 0 };
  }
  const { port: wanted = config.port, host = config.host } = options;
  await bind(server, { port: wanted, host }).catch((error) => {
    throw portProblem(error, wanted, host);
  });
  const { port } = server.address() as AddressInfo;
  return { url: `${options.tls ? 'https' : 'http'}://${shownHost(host)}:${port}`, port };
}
