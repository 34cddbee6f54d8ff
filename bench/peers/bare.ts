import { createHmac, randomUUID, timingSafeEqual } from 'node:crypto';
import { readFileSync, writeSync } from 'node:fs';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { resolve } from 'node:path';
import { loadViews } from '../../lib/views/load.ts';
import { assetUrl } from './asset-url.ts';
import { database, insertNote, LATEST, type Note, POSTED, pageData, readNote } from './notes.ts';
import { isCrossSite, SECURITY_HEADERS } from './security.ts';
import { GREETING, host, port, SESSION_SECONDS, type Session, sessionKey } from './settings.ts';

type Send = (status: number, headers: string[], body?: string | Buffer) => void;

const SECURITY = Object.entries(SECURITY_HEADERS).flat();
const HTML = ['content-type', 'text/html; charset=utf-8', 'cache-control', 'private'];
const CSS = ['content-type', 'text/css; charset=utf-8', 'content-encoding', 'br', 'vary', 'Accept-Encoding'];

const views = loadViews(resolve('views'), { root: process.cwd(), assetUrl });
const stylesheet = readFileSync('public/app.css.br');
const latest = database.prepare<[], [string, string]>(LATEST).raw();

let lines = '';
function flush(): void {
  writeSync(1, lines);
  lines = '';
}

function log(entry: object): void {
  if (lines === '') setImmediate(flush);
  lines += `${JSON.stringify(entry)}\n`;
}

const sign = (payload: string): string =>
  createHmac('sha256', sessionKey).update(payload).digest('base64url');

function readSession({ headers }: IncomingMessage): Session {
  const [, signature, payload] = /(?:^|; )session=([\w-]{43})([^;]*)/.exec(headers.cookie ?? '') ?? [];
  const valid = signature && payload && timingSafeEqual(Buffer.from(signature), Buffer.from(sign(payload)));
  return valid ? JSON.parse(decodeURIComponent(payload)) : {};
}

function sessionHeader(session: Session): string[] {
  const payload = encodeURIComponent(JSON.stringify(session));
  const attributes = `Max-Age=${SESSION_SECONDS}; Path=/; HttpOnly; SameSite=Lax`;
  return ['set-cookie', `session=${sign(payload)}${payload}; ${attributes}`];
}

const latestNotes = (): Note[] => latest.all().map((row) => ({ author: row[0], body: row[1] }));

function render(data: ReturnType<typeof pageData>, flash?: string): string {
  return views.render('notes/index', data, undefined, { locals: {}, flash: () => flash });
}

const pages: ((notes: Note[]) => void)[] = [];
const readForPages = database.transaction(() => pages.map(latestNotes));

/** The pages of one turn of the event loop share a read transaction, as ours do. Each runs its own query. */
function answerPages(): void {
  const results = readForPages();
  for (const [index, answer] of pages.splice(0).entries()) answer(results[index] ?? []);
}

function showPage(req: IncomingMessage, send: Send): void {
  const { author, flash } = readSession(req);
  const headers = flash ? [...HTML, ...sessionHeader({ author })] : HTML;
  if (pages.length === 0) setImmediate(answerPages);
  pages.push((notes) => send(200, headers, render(pageData({ author }, {}, notes), flash)));
}

const posts: { note: Note; reply(): void }[] = [];
const insertPosts = database.transaction(() => {
  for (const { note } of posts) insertNote(note);
});

/** The posts of one turn of the event loop share a sync to disk, as ours do, and are answered after it. */
function commitPosts(): void {
  insertPosts.immediate();
  for (const { reply } of posts.splice(0)) reply();
}

function postNote(req: IncomingMessage, send: Send): void {
  let form = '';
  req.setEncoding('utf8').on('data', (chunk) => {
    form += chunk;
    if (form.length > 1024 ** 2) req.destroy();
  });
  req.on('end', () => {
    if (isCrossSite(req.headers)) return send(403, []);
    const { note, errors } = readNote(Object.fromEntries(new URLSearchParams(form)));
    if (errors) return send(422, HTML, render(pageData(note, errors, latestNotes())));
    const session = { ...readSession(req), author: note.author, flash: POSTED };
    if (posts.length === 0) setImmediate(commitPosts);
    posts.push({ note, reply: () => send(303, ['location', '/', ...sessionHeader(session)]) });
  });
}

function handle(req: IncomingMessage, res: ServerResponse): void {
  const { method, url } = req;
  const started = performance.now();
  const send: Send = (status, headers, body = '') => {
    const id = randomUUID();
    const length = String(Buffer.byteLength(body));
    res.writeHead(status, ['x-request-id', id, 'content-length', length, ...SECURITY, ...headers]).end(body);
    const ms = Math.round((performance.now() - started) * 10) / 10;
    log({ level: 'info', time: Date.now(), id, method, url, status, ms, msg: 'request' });
  };
  if (method === 'POST' && url === '/notes') postNote(req, send);
  else if (url === '/') showPage(req, send);
  else if (url === '/bench/json') send(200, ['content-type', 'application/json'], JSON.stringify(GREETING));
  else if (url === '/app.css') send(200, CSS, stylesheet);
  else send(404, []);
}

createServer(handle).listen(port, host);
