import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import Mustache from 'mustache';
import { readText } from '../../../lib/files/text.ts';
import { packageRoot } from '../../package-root.ts';
import { tidyImports } from '../imports.ts';
import { migrationPath } from '../migration.ts';
import { Plan } from '../plan.ts';
import { existingTables, type LinkedTable } from '../schema.ts';
import { addToNavigation, wireIntoApp } from '../wiring.ts';
import { modelOf } from './model.ts';
import { namesOf } from './names.ts';
import { parentsOf } from './references.ts';
import { readRequest } from './request.ts';
import { samplesFor } from './samples.ts';

function template(name: string): string {
  return readText(join(packageRoot, 'template/generators/resource', `${name}.tmpl`));
}

/** Templates use `<% %>`, which leaves `{{ }}` to the views that they write. */
function fill(name: string, model: object): string {
  return tidyImports(
    Mustache.render(template(name), model, template, { tags: ['<%', '%>'], escape: String }),
  );
}

function hasId({ kind, columns }: LinkedTable): boolean {
  return kind === 'table' && columns.some(({ name, type }) => name === 'id' && /int/i.test(type));
}

/** The stylesheet of an app from the first release has `.table`, which is also a class of Tailwind's. */
function tableClass(root: string): string {
  const styles = join(root, 'public/app.css');
  return existsSync(styles) && !readFileSync(styles, 'utf8').includes('.table-box') ? 'table' : 'table-box';
}

export async function planResource(root: string, name: string, specs: string[], now?: Date): Promise<Plan> {
  const tables = await existingTables(root);
  const { words, fields } = readRequest(
    name,
    specs,
    new Map([...tables].map(([key, table]) => [key, hasId(table)])),
  );
  const appFile = join(root, 'src/app.ts');
  const names = namesOf(words, existsSync(appFile) ? readFileSync(appFile, 'utf8') : '');
  const model = {
    ...modelOf(names, fields, parentsOf(root, names, fields, tables)),
    ...samplesFor(fields, tables),
    tableClass: tableClass(root),
  };
  const { path, table, router } = names;

  const plan = new Plan(root);
  plan.create(migrationPath(root, `create_${table}`, now), fill('migration.sql', model));
  for (const file of ['routes.ts', 'form.ts', 'queries.ts'])
    plan.create(`src/${path}/${file}`, fill(file, model));
  for (const view of ['index', 'show', 'new', 'edit', 'fields']) {
    plan.create(`views/${path}/${view}.mustache`, fill(`${view}.mustache`, model));
  }
  plan.create(`test/${path}.test.ts`, fill('test.ts', model));
  wireIntoApp(plan, router, `./${path}/routes.ts`, [`app.use(${router});`]);
  addToNavigation(plan, `<a href="/${path}">${names.Plural}</a>`);
  plan.note(
    `With \`npm run dev\` running, open /${path}. Anyone can read and change these rows until you guard the routes.`,
  );
  return plan;
}
