import { IncomingMessage, type Server } from 'node:http';
import { TLSSocket } from 'node:tls';
import { deserialize, serialize } from 'node:v8';

/** Tells the app the client's address and certificate. The app's own socket shows only the proxy. */
export const CLIENT_INFO_HEADER = 'x-simple-client';

/** The header's value, or undefined where the app's socket already gives the right answers. */
export function clientInfoOf({ socket }: IncomingMessage): string | undefined {
  const { remoteAddress } = socket;
  if (!(socket instanceof TLSSocket)) {
    return remoteAddress === '127.0.0.1' ? undefined : serialize({ remoteAddress }).toString('base64');
  }
  const info = {
    remoteAddress,
    encrypted: true,
    authorized: socket.authorized,
    certificate: socket.getPeerCertificate(),
  };
  return serialize(info).toString('base64');
}

function restore(req: IncomingMessage): void {
  const header = req.headers[CLIENT_INFO_HEADER];
  if (typeof header !== 'string') return;
  delete req.headers[CLIENT_INFO_HEADER];
  req.rawHeaders.splice(req.rawHeaders.lastIndexOf(CLIENT_INFO_HEADER), 2);
  const { certificate, ...info } = deserialize(Buffer.from(header, 'base64'));
  if (certificate) info.getPeerCertificate = () => certificate;
  for (const [name, value] of Object.entries(info)) {
    Object.defineProperty(req.socket, name, { value, configurable: true });
  }
}

/** Wraps `emit`, since one more listener for upgrades would change how the server treats them. */
export function restoreClientInfo(server: Server): void {
  const emit = server.emit.bind(server);
  server.emit = (event: string, ...args: unknown[]): boolean => {
    if (args[0] instanceof IncomingMessage) restore(args[0]);
    return emit(event, ...args);
  };
}
