import { csp } from 'simple';
import { expect, test } from 'vitest';
import { widenPolicy } from '../../lib/http/csp.ts';
import { site } from '../support/site.ts';

test.for([
  ["form-action 'self'", { 'form-action': ['https://a.example'] }, "form-action 'self' https://a.example"],
  ["object-src 'none'", { 'object-src': ['blob:'] }, 'object-src blob:'],
  ["default-src 'self'", { 'font-src': ['data:'] }, "default-src 'self'; font-src 'self' data:"],
  ["img-src 'self'", { 'script-src': ['https://a.example'] }, "img-src 'self'"],
])('%s with %j allows all that it did', ([policy, added, expected]) => {
  expect(widenPolicy(policy, added)).toBe(expected);
});

test.for([
  [{ 'scripts-src': [] }, /no directive "scripts-src"/],
  [{ 'script-src': 'https://a.example' }, /needs a list/],
  [{ 'script-src': ['a; object-src *'] }, /is not a source/],
  [{ 'script-src': ['unsafe-inline'] }, /Write "'unsafe-inline'"/],
])('%j is refused', async ([sources, message]) => {
  expect(() => csp(sources)).toThrow(message);
  await expect(site(() => {}, { csp: sources })).rejects.toThrow(message);
});

test('the option widens every page, and the middleware one route', async () => {
  const ok = (c) => c.text('ok');
  const app = await site(
    (app) => app.get('/editor', csp({ 'script-src': ["'wasm-unsafe-eval'"] }), ok).get('/', ok),
    {
      csp: { 'form-action': ['https://pay.example'] },
    },
  );
  const policy = async (path) => (await app.get(path)).headers['content-security-policy'];
  expect(await policy('/editor')).toMatch(/https:\/\/pay\.example.*script-src 'self' 'wasm-unsafe-eval'/);
  expect(await policy('/')).toMatch(/form-action 'self' https:\/\/pay\.example/);
  expect(await policy('/')).not.toMatch(/wasm/);
});
