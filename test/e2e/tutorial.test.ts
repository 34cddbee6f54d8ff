import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { pageFaults } from '../starter/page-faults.ts';
import { hasChromium, launchBrowser, openPage } from '../support/browser.ts';
import { hasPostgres, startPostgres } from '../support/postgres.ts';
import { startSmtp } from '../support/smtp.ts';
import { freePort, freshApp } from './support/app.ts';

/** A folder for a picture of every page, to look at after a change. */
const SCREENSHOTS = process.env.SCREENSHOTS;
const PHOTO = new URL('../../docs/screenshot.png', import.meta.url);

/**
 * The tutorial's blocks in order. A `sh` block is run. Any other is about the file last named, in backticks,
 * after "Create", "Change" or "Fill in": a `diff` block edits it, and the rest are its whole content.
 */
function steps() {
  const text = readFileSync(new URL('../../docs/tutorial.md', import.meta.url), 'utf8');
  let file: string | undefined;
  return [...text.matchAll(/(.*?)^```(\w+)[^\n]*\n(.*?)^```$/gms)].map(([, prose, language, code]) => {
    file = prose.match(/(?:Create|Change|Fill in) `(.+)`:\s*$/)?.[1] ?? file;
    return { language, code, file };
  });
}

function side(diff, without) {
  const lines = diff.split('\n').filter((line) => !line.startsWith(without));
  return lines.map((line) => line.slice(1)).join('\n');
}

let app: Awaited<ReturnType<typeof freshApp>>;
let postgres: Awaited<ReturnType<typeof startPostgres>> | undefined;
let output = '';

beforeAll(async () => {
  app = await freshApp();
  const actual = (file) => {
    const [, ending] = file.split('<timestamp>');
    return ending
      ? `migrations/${readdirSync(app.path('migrations')).find((name) => name.endsWith(ending))}`
      : file;
  };
  for (const { language, code, file } of steps()) {
    if (language === 'sh') output += (await app.run('sh', ['-ec', code])).output;
    else if (language === 'diff') app.edit(file, side(code, '+'), side(code, '-'));
    else app.write(actual(file), code);
  }
  if (hasPostgres) postgres = await startPostgres();
}, 600_000);
afterAll(() => Promise.all([app?.remove(), postgres?.stop()]));

test('the tutorial has under 100 lines of TypeScript to write, with its test and blank lines', () => {
  const lines = steps()
    .filter(({ language, file }) => language !== 'sh' && file.endsWith('.ts'))
    .flatMap(({ language, code }) =>
      code
        .trimEnd()
        .split('\n')
        .filter((line) => language === 'ts' || line.startsWith('+')),
    );
  expect(lines.length).toBeGreaterThan(50);
  expect(lines.length).toBeLessThan(100);
});

test('it checks, passes its tests on SQLite, and needs no step by hand', () => {
  expect(output).toMatch(/Test Files +\d+ passed/);
  expect(output).not.toMatch(/could not be edited|Make this change yourself|warning/i);
});

test.skipIf(!hasPostgres)('its tests pass on PostgreSQL', async () => {
  const { stdout } = await app.script('test', [], { env: { TEST_DATABASE_URL: postgres.url } });
  expect(stdout).toMatch(/Test Files +\d+ passed/);
});

test.skipIf(!hasChromium)(
  'the built shop works in Chromium, and its pages pass axe',
  async ({ onTestFinished }) => {
    const [browser, smtp, port] = [await launchBrowser(), await startSmtp(), await freePort()];
    onTestFinished(() => Promise.all([browser.close(), smtp.stop()]).then(() => {}));
    const env = postgres ? { DATABASE_URL: await postgres.createDatabase() } : {};
    await app.script('db', ['seed'], { env });
    const url = `http://127.0.0.1:${port}`;
    await app.start({ ...env, PORT: `${port}`, PUBLIC_URL: url, SMTP_URL: smtp.url });

    async function visitor(email, options) {
      const { page } = await openPage(browser, options);
      const press = (name) => page.getByRole('button', { name, exact: true }).click();
      const follow = (name) => page.getByRole('link', { name, exact: true }).click();
      const fill = async (values) => {
        for (const [label, value] of Object.entries(values))
          await page.getByLabel(label, { exact: true }).fill(value);
      };
      const sees = async (name, text) => {
        await page.getByText(text).first().waitFor();
        const looks = [
          [1100, 'light'],
          [360, 'dark'],
          ...(SCREENSHOTS
            ? [
                [1100, 'dark'],
                [360, 'light'],
              ]
            : []),
        ];
        for (const [width, colorScheme] of looks) {
          await page.setViewportSize({ width, height: 700 });
          await page.emulateMedia({ colorScheme });
          expect(await pageFaults(page), name).toEqual([]);
          if (!SCREENSHOTS) continue;
          mkdirSync(SCREENSHOTS, { recursive: true });
          await page.screenshot({
            path: join(SCREENSHOTS, `${name}-${width}-${colorScheme}.png`),
            fullPage: true,
          });
        }
      };
      await page.request.post(`${url}/signup`, { form: { email, password: 'a long pass phrase' } });
      return { page, press, follow, fill, sees };
    }

    const admin = await visitor('admin@example.com');
    await app.script('script', ['make-admin', 'admin@example.com'], { env });
    await admin.page.goto(url);
    await admin.follow('New product');
    await admin.fill({
      Name: ' ',
      Price: '19.9',
      Description: '## Details\n\nA *framed* print.',
      Stock: '4',
    });
    await admin.page
      .getByLabel('Photo')
      .setInputFiles({ name: 'print.png', mimeType: 'image/png', buffer: readFileSync(PHOTO) });
    await admin.press('Create product');
    await admin.sees('refused', 'print.png is kept');
    await admin.fill({ Name: 'Print' });
    await admin.press('Create product');
    await admin.sees('product', '$19.90');
    expect(await admin.page.getByAltText('Print').evaluate((image) => image.naturalWidth)).toBeGreaterThan(0);
    await admin.follow('Products');
    await admin.follow('Price');
    await admin.page.waitForURL(/sort=price/);
    await admin.sees('products', '$1,249.00');
    await admin.fill({ 'Search products': 'BRASS' });
    await admin.press('Search');
    await admin.page.waitForURL(/q=BRASS&sort=price/);
    expect(await admin.page.locator('tbody tr').allInnerTexts()).toEqual([
      expect.stringContaining('Desk lamp'),
    ]);

    const ada = await visitor('ada@example.com', { locale: 'de-DE' });
    await ada.page.goto(`${url}/addresses/new`);
    await ada.fill({ Street: 'Lindenweg 3', City: 'Berlin', Postcode: '10115' });
    await ada.press('Create address');
    await ada.sees('address', 'The address was created.');
    expect((await admin.page.goto(ada.page.url())).status()).toBe(404);
    await ada.follow('Addresses');
    await ada.sees('addresses', 'New address');
    await ada.page.goto(`${url}/products/2`);
    await ada.press('Benachrichtigt mich');
    await ada.sees('sold-out', 'Wir schicken dir eine Mail.');
    expect(await ada.page.locator('main').innerText()).toMatch(/1\.249,00\s\$ · Ausverkauft/);

    await admin.page.goto(`${url}/products/2/edit`);
    await admin.sees('edit', 'Edit product');
    await admin.fill({ Stock: '3' });
    await admin.press('Save product');
    const link = () =>
      smtp.received
        .find(({ headers }) => headers.subject === 'Oak table')
        ?.body.match(/Abbestellen: (\S+)/)?.[1];
    await expect.poll(link, { timeout: 30_000 }).toBeDefined();
    await ada.page.goto(link());
    await ada.sees('unsubscribe', 'Abbestellen');
    await ada.press('Abbestellen');
    await ada.page.getByText('keine Mail mehr').waitFor();
  },
);

test('a typo in a view fails the check', async () => {
  app.edit('views/products/show.mustache', '{{price', '{{prise');
  expect(await app.script('check', [], { mayFail: true })).toMatchObject({
    code: 1,
    output: expect.stringMatching(/views\/products\/show.mustache:5.*prise/),
  });
});
