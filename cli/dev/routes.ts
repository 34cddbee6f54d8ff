import { partsOf } from '../../lib/app/parts.ts';
import { routeRows } from '../../lib/errors/development/route-rows.ts';
import { loadApp } from '../load-app.ts';
import { paint } from '../paint.ts';

export async function printRoutes(root: string): Promise<void> {
  const app = await loadApp(root);
  const [titles = [], ...rows] = routeRows(partsOf(app).routes());
  await app.close();
  if (rows.length === 0) {
    console.log("There are no routes yet. Add one to src/app.ts: app.get('/', (c) => c.text('Hello'));");
    return;
  }
  const widths = titles.map((title, at) =>
    Math.max(title.length, ...rows.map((row) => row[at]?.length ?? 0)),
  );
  const line = (cells: string[]): string =>
    cells
      .map((cell, at) => cell.padEnd(widths[at] ?? 0))
      .join('  ')
      .trimEnd();
  console.log([paint('bold', line(titles)), ...rows.map(line)].join('\n'));
}
