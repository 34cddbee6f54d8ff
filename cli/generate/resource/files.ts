import { existsSync } from 'node:fs';
import { join } from 'node:path';
import Mustache from 'mustache';
import { readText } from '../../../lib/files/text.ts';
import { packageRoot } from '../../package-root.ts';
import { formatCode } from '../format.ts';
import type { Partials } from '../partials.ts';
import type { Tables } from '../schema.ts';
import { modelOf } from './model.ts';
import type { Names } from './names.ts';
import { parentsOf } from './references.ts';
import type { Request } from './request.ts';
import { testModelOf } from './test-model.ts';

/** The app that a resource is written for. */
export interface Destination {
  root: string;
  tables: Tables;
  partials: Partials;
}

/** Templates use `<% %>`, which leaves `{{ }}` to the views that they write. */
function fill(name: string, model: object): string {
  const template = readText(join(packageRoot, 'template/generators/resource', `${name}.tmpl`));
  const text = Mustache.render(template, model, {}, { tags: ['<%', '%>'], escape: String });
  return name.endsWith('.ts') ? formatCode(text) : text;
}

/** The stylesheet of an app from the first release has `.table`, which is also a class of Tailwind's. */
function tableClass(root: string): string {
  const styles = join(root, 'public/app.css');
  return existsSync(styles) && !readText(styles).includes('.table-box') ? 'table' : 'table-box';
}

/** A resource's code, views and test, by path. */
export function resourceFiles(
  { root, tables, partials }: Destination,
  names: Names,
  request: Request,
): Map<string, string> {
  const parents = parentsOf(root, names, request, tables);
  const model = { ...modelOf(names, request, parents), partials, tableClass: tableClass(root) };
  const { path } = names;
  const files = new Map<string, string>();
  for (const file of ['routes.ts', 'form.ts', 'queries.ts'])
    files.set(`src/${path}/${file}`, fill(file, model));
  for (const view of ['index', 'show', 'new', 'edit', 'fields']) {
    files.set(`views/${path}/${view}.mustache`, fill(`${view}.mustache`, model));
  }
  return files.set(
    `test/${path}.test.ts`,
    fill('test.ts', { ...model, ...testModelOf(names, request, parents, tables) }),
  );
}
