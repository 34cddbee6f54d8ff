import { resolve } from 'node:path';
import formbody from '@fastify/formbody';
import staticFiles from '@fastify/static';
import view from '@fastify/view';
import type { FastifyReply } from 'fastify';
import { app, readSession, writeSession } from './fastify-base.ts';
import { helpers, Mustache } from './mustache.ts';
import { insertNote, POSTED, pageData, readNote } from './notes.ts';
import { isCrossSite } from './security.ts';
import { GREETING, host, port } from './settings.ts';

await app.register(formbody);
await app.register(view, { engine: { mustache: Mustache }, root: resolve('views'), defaultContext: helpers });
await app.register(staticFiles, { root: resolve('public'), preCompressed: true, wildcard: false });

// @fastify/view has no layouts for Mustache.
async function render(reply: FastifyReply, data: object): Promise<string> {
  const content = await app.view('notes/index', data);
  return reply.header('cache-control', 'private').viewAsync('layouts/main', { ...data, content });
}

app.get('/', (request, reply) => {
  const { author, flash } = readSession(request);
  if (flash) writeSession(reply, { author });
  return render(reply, { ...pageData({ author }), flash });
});

app.post<{ Body: Record<string, unknown> }>('/notes', async (request, reply) => {
  if (isCrossSite(request.headers)) return reply.code(403).send();
  const { note, errors } = readNote(request.body);
  if (errors) return render(reply.code(422), pageData(note, errors));
  insertNote(note);
  writeSession(reply, { ...readSession(request), author: note.author, flash: POSTED });
  return reply.redirect('/', 303);
});

const greetingSchema = { response: { 200: { type: 'object', properties: { message: { type: 'string' } } } } };
app.get('/bench/json', { schema: greetingSchema }, (_request, reply) => void reply.send(GREETING));

await app.listen({ port, host });
