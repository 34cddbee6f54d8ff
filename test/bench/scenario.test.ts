import { once } from 'node:events';
import { createServer } from 'node:http';
import { brotliCompressSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { checkAlike } from '../../bench/harness/scenario.ts';

async function scenario(name, { status = 200, headers = {}, body = '<p>Hello</p>' } = {}) {
  const usual = { 'x-request-id': '1', 'content-security-policy': "default-src 'self'; base-uri 'none'" };
  const server = createServer((_req, res) => res.writeHead(status, { ...usual, ...headers }).end(body));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { name, server: server.address(), call: { path: '/' }, status: 200, body: '<p>Hello</p>' };
}

test('the same content passes, however it is compressed and its policy is spaced', async () => {
  const headers = {
    'content-encoding': 'br',
    'content-security-policy': "default-src 'self';base-uri 'none'",
  };
  const other = await scenario('other', { headers, body: brotliCompressSync('<p>Hello</p>') });
  await expect(checkAlike([await scenario('first'), other])).resolves.toBeUndefined();
});

test.each([
  [{ body: '<p>Hullo</p>' }, 'other at /: it has "<p>Hullo</p>" in place of "<p>Hello</p>"'],
  [{ body: '<p>Hello' }, 'it has "<p>Hello" in place of'],
  [{ status: 302 }, 'the status is 302, not 200'],
  [{ headers: { 'content-security-policy': 'default-src *' } }, 'content-security-policy is default-src *'],
  [{ headers: { 'x-request-id': '' } }, 'there is no request id'],
])('a server that answers %j is refused', async (reply, message) => {
  await expect(checkAlike([await scenario('first'), await scenario('other', reply)])).rejects.toThrow(
    message,
  );
});
