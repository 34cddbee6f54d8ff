import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { needAccounts } from '../auth.ts';
import { migrationPath } from '../migration.ts';
import { formPartials } from '../partials.ts';
import { Plan } from '../plan.ts';
import { existingTables, type Tables } from '../schema.ts';
import { addToNavigation, wireIntoApp } from '../wiring.ts';
import { type Access, describeAccess } from './access.ts';
import { type Field, stemOf } from './fields.ts';
import { resourceFiles } from './files.ts';
import { shownTo } from './model.ts';
import { namesOf } from './names.ts';
import { recipeOf } from './recipe.ts';
import { ownerOfParent } from './references.ts';
import { readRequest } from './request.ts';
import { createTable } from './sql.ts';
import { isFile } from './types.ts';

/** Says what a select box offers, where its rows may be someone's own and no recipe tells. */
export function noteOpenParents(plan: Plan, fields: Field[], access: Access, tables: Tables): void {
  for (const field of fields) {
    const { target = '' } = field;
    const table = tables.get(target);
    if (target === 'users') {
      const advice = ` For rows that belong to the signed-in user, the word is ${stemOf(field)}:owner.`;
      plan.note(
        `The form lets a visitor choose any user as ${stemOf(field)}.${field.late || access.owner ? '' : advice}`,
      );
    } else if (table && [...table.links.values()].includes('users') && !recipeOf(plan.root, target)) {
      const owner = ownerOfParent(plan.root, table, access);
      plan.note(
        owner
          ? `The form offers only the ${target} whose ${owner} is the signed-in user. To offer all, change parents() in queries.ts.`
          : `The form offers all ${target}, whoever they belong to. To limit that, change parents() in queries.ts.`,
      );
    }
  }
}

export async function planResource(root: string, name: string, specs: string[], now?: Date): Promise<Plan> {
  const tables = await existingTables(root);
  const request = readRequest(root, name, specs, tables);
  const { words, fields, access } = request;
  const appFile = join(root, 'src/app.ts');
  const names = namesOf(words, existsSync(appFile) ? readFileSync(appFile, 'utf8') : '');
  const { path, table, router } = names;

  const plan = new Plan(root);
  if (access.write) needAccounts(plan, tables, access.write);
  plan.create(
    migrationPath(root, `create_${table}`, now),
    createTable({ table, owner: access.owner, tables }, fields),
  );
  const partials = formPartials(plan, { file: fields.some(isFile) });
  for (const [file, text] of resourceFiles({ root, tables, partials }, names, request))
    plan.create(file, text);
  wireIntoApp(plan, router, `./${path}/routes.ts`, [`app.use(${router});`]);
  addToNavigation(plan, shownTo(access.read, `<a href="/${path}">${names.Plural}</a>`));
  plan.note(`With \`npm run dev\` running, open /${path}.\n${describeAccess(access, names.plural)}`);
  if (access.write === 'admin') plan.note('To make an account an admin: npm run script make-admin <address>');
  noteOpenParents(plan, fields, access, tables);
  return plan;
}
