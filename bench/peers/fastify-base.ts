// What the two Fastify servers share: the log, the request id, the security headers and the session.
import { randomUUID } from 'node:crypto';
import cookie from '@fastify/cookie';
import helmet from '@fastify/helmet';
import Fastify, { type FastifyReply, type FastifyRequest, LogController } from 'fastify';
import { logStream } from './log.ts';
import { HELMET_OPTIONS } from './security.ts';
import { SESSION_SECONDS, type Session, sessionKey } from './settings.ts';

/** Fastify logs two lines for a request by default. */
class OneLine extends LogController {
  override incomingRequest(): void {}

  override requestCompleted(_error: unknown, { method, url }: FastifyRequest, reply: FastifyReply): void {
    reply.log.info({ method, url, status: reply.statusCode, ms: reply.elapsedTime }, 'request');
  }
}

export const app = Fastify({
  logger: { stream: logStream },
  logController: new OneLine(),
  genReqId: () => randomUUID(),
});

app.addHook('onRequest', (request, reply, done) => {
  reply.header('x-request-id', request.id);
  done();
});
await app.register(helmet, HELMET_OPTIONS);
await app.register(cookie, { secret: sessionKey });

export function readSession(request: FastifyRequest): Session {
  const { valid, value } = request.unsignCookie(request.cookies.session ?? '');
  return valid ? JSON.parse(value) : {};
}

export function writeSession(reply: FastifyReply, session: Session): void {
  reply.setCookie('session', JSON.stringify(session), {
    signed: true,
    path: '/',
    httpOnly: true,
    sameSite: 'lax',
    maxAge: SESSION_SECONDS,
  });
}
