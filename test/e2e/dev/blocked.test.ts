import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasChromium, launchBrowser, openPage } from '../../support/browser.ts';
import { freshApp } from '../support/app.ts';
import { addToApp, eventually } from './support.ts';

describe.skipIf(!hasChromium)('what the policy blocks in development', () => {
  const shop = createServer((_, res) => res.end('Pay here'));
  let app;
  let browser;
  let dev;
  let other;

  beforeAll(async () => {
    [app, browser] = await Promise.all([
      freshApp(),
      launchBrowser(),
      once(shop.listen(0, '127.0.0.1'), 'listening'),
    ]);
    other = `http://127.0.0.1:${shop.address().port}`;
    app.write(
      'public/blocked.js',
      `fetch('${other}/rates').catch(() => {});\nWebAssembly.compile(new Uint8Array([0, 97, 115, 109, 1, 0, 0, 0])).catch(() => {});`,
    );
    app.write(
      'public/blocked.html',
      `<script>1</script><p style="color: red">Red</p><script src="/blocked.js"></script><img src="${other}/a.png">
<form method="post" action="/checkout?cart=1"><button>Buy</button></form>`,
    );
    addToApp(
      app,
      `  app.post('/checkout', (c) => c.redirect('/paying'));\n  app.get('/paying', (c) => c.redirect('${other}/pay'));`,
    );
    dev = await app.dev();
  });
  afterAll(() => Promise.all([app?.remove(), browser?.close(), shop.close()]));

  test('each thing is printed once, and the lines printed allow it', async () => {
    const { page } = await openPage(browser);
    await page.goto(`${dev.url}/blocked.html`);
    await page.reload();
    await page.click('button', { noWaitAfter: true });
    const lines = () => [...dev.output().matchAll(/csp: \{ (.*) \},/g)].map(([, line]) => line).sort();
    await eventually(lines).toEqual([
      `'connect-src': ['${other}']`,
      `'form-action': ['${other}']`,
      `'img-src': ['${other}']`,
      `'script-src': ["'unsafe-inline'"]`,
      `'script-src': ["'wasm-unsafe-eval'"]`,
      `'style-src': ["'unsafe-inline'"]`,
    ]);
    expect(dev.output()).toContain(`blocked a form that was redirected to ${other}, on /blocked.html`);

    await page.context().close();
    app.edit('src/app.ts', "views: 'views',", `views: 'views', csp: { ${lines()[1]} },`);
    await dev.waitFor(/Restarted/);
    const { page: next } = await openPage(browser);
    await next.goto(`${dev.url}/blocked.html`);
    await next.click('button');
    await next.waitForURL(`${other}/pay`);
  });

  test("a report's text reaches neither the terminal nor the line to add", async () => {
    const send = async (report, type = 'application/csp-report') =>
      (
        await fetch(`${dev.url}/_simple/blocked`, {
          method: 'POST',
          headers: { 'content-type': type },
          body: JSON.stringify({ 'csp-report': report }),
        })
      ).status;
    const report = {
      'document-uri': 'x:\x1b[2J\u009b',
      'effective-directive': 'font-src',
      'blocked-uri': "https://a'+odd()+'.example/",
    };
    expect([
      await send(null),
      await send(report, 'text/plain'),
      await send({ ...report, 'effective-directive': 'odd' }),
      await send(report),
    ]).toEqual([400, 415, 204, 204]);
    await dev.waitFor(/blocked a font/);
    expect(dev.output()).not.toMatch(/odd|[^\P{Cc}\n]/u);
  });
});
