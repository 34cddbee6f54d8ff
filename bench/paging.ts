// Times the first and the last page of a generated resource that has a million rows.
import Database from 'better-sqlite3';
import { freshApp } from '../test/e2e/support/app.ts';

const ROWS = 1_000_000;
const WARM_UP = 200;
const ROUNDS = 500;

async function time(url: string, expected: string): Promise<number> {
  const start = performance.now();
  const page = await (await fetch(url)).text();
  const elapsed = performance.now() - start;
  if (!page.includes(expected)) throw new Error(`${url} does not show ${expected}.`);
  return elapsed;
}

function median(times: number[]): string {
  return (times.toSorted((a, b) => a - b)[times.length >> 1] ?? Number.NaN).toFixed(2);
}

const app = await freshApp();
try {
  for (const line of ['category name:string', 'post title:string body:text category:references']) {
    await app.script('generate', ['resource', ...line.split(' ')]);
  }
  await app.script('build');
  const { url } = await app.start({ LOG_LEVEL: 'warn' });
  new Database(app.path('data/app.db'))
    .exec(`insert into categories (name) values ('News');
      with recursive n(i) as (select 1 union all select i + 1 from n where i < ${ROWS})
      insert into posts (title, body, category_id) select 'Post ' || i, 'Some text.', 1 from n`)
    .close();
  const first: number[] = [];
  const last: number[] = [];
  for (let round = 0; round < WARM_UP + ROUNDS; round++) {
    first.push(await time(`${url}/posts`, `>Post ${ROWS}<`));
    last.push(await time(`${url}/posts?before=26`, '>Post 1<'));
  }
  console.log(`first page ${median(first.slice(WARM_UP))} ms, last page ${median(last.slice(WARM_UP))} ms`);
} finally {
  await app.remove();
}
