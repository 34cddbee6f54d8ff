// PGlite has one session and no socket. This lets connections take turns on it, a transaction at a time, as
// PgBouncer does. The library pglite-socket does the same, but would bring seven extensions into every app.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { PGlite } from '@electric-sql/pglite';

const PROTOCOL_3 = 3;
/** Query and Sync, after which a client waits for the server. */
const ENDS_BATCH = 'QS';
const RESET = "rollback; reset all; set timezone = 'UTC'";

function message(type: string, body: Buffer): Buffer {
  const head = Buffer.alloc(5);
  head.write(type);
  head.writeInt32BE(body.length + 4, 1);
  return Buffer.concat([head, body]);
}

/** AuthenticationOk and ReadyForQuery. */
const WELCOME = Buffer.concat([message('R', Buffer.alloc(4)), message('Z', Buffer.from('I'))]);

/** Each connection has its own names for prepared statements, so in the shared session they get a prefix. */
function withPrefix(type: string, body: Buffer, prefix: string): Buffer {
  const describesStatement = 'DC'.includes(type) && body.toString('latin1', 0, 1) === 'S';
  const at = type === 'P' ? 0 : type === 'B' ? body.indexOf(0) + 1 : describesStatement ? 1 : undefined;
  if (at === undefined || body[at] === 0) return body;
  return Buffer.concat([body.subarray(0, at), Buffer.from(prefix), body.subarray(at)]);
}

/** Answers a client's start-up, and then yields each message that it sends. */
async function* messagesOf(socket: Socket): AsyncGenerator<{ type: string; body: Buffer }> {
  let unread = Buffer.alloc(0);
  // Until the start-up is over, messages have no byte for their type.
  let typeLength = 0;
  for await (const chunk of socket) {
    unread = Buffer.concat([unread, chunk]);
    while (unread.length >= typeLength + 4) {
      const end = typeLength + unread.readInt32BE(typeLength);
      if (end < typeLength + 4) return;
      if (end > unread.length) break;
      const [type, body] = [unread.toString('latin1', 0, typeLength), unread.subarray(typeLength + 4, end)];
      unread = unread.subarray(end);
      if (type === 'X') return;
      if (type) yield { type, body };
      else if (body.readInt16BE() !== PROTOCOL_3) socket.write('N');
      else {
        socket.write(WELCOME);
        typeLength = 1;
      }
    }
  }
}

/** Serves `pglite` on loopback. */
export async function servePglite(pglite: PGlite): Promise<{ url: string; close(): void }> {
  const sockets = new Set<Socket>();
  let queue = Promise.resolve();
  let connections = 0;

  /** Waits for the session, and returns the function that gives it up. */
  function takeTurn(): Promise<() => void> {
    return new Promise((granted) => {
      queue = queue.then(() => new Promise((endTurn) => granted(endTurn)));
    });
  }

  async function converse(socket: Socket, prefix: string): Promise<void> {
    let endTurn: (() => void) | undefined;
    let batch: Buffer[] = [];
    try {
      for await (const { type, body } of messagesOf(socket)) {
        batch.push(message(type, withPrefix(type, body, prefix)));
        if (!ENDS_BATCH.includes(type)) continue;
        endTurn ??= await takeTurn();
        const answer = Buffer.from(await pglite.execProtocolRaw(Buffer.concat(batch)));
        batch = [];
        socket.write(answer);
        // The last byte of ReadyForQuery says whether a transaction is open.
        if (answer.toString('latin1', answer.length - 1) !== 'I') continue;
        endTurn();
        endTurn = undefined;
      }
    } finally {
      socket.destroy();
      endTurn ??= await takeTurn();
      await pglite.exec(RESET).finally(endTurn);
    }
  }

  await pglite.exec(RESET);
  const server = createServer((socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    // The client sees its connection close, and reports that.
    converse(socket, `${++connections}_`).catch(() => {});
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `postgres://postgres@127.0.0.1:${(server.address() as AddressInfo).port}/postgres?sslmode=disable`,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}
