import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { listFiles } from '../../lib/files/list.ts';
import { Problem } from '../../lib/problem.ts';
import { packageRoot } from '../package-root.ts';
import { migrationPath } from './migration.ts';
import { Plan } from './plan.ts';
import { existingTables } from './schema.ts';
import { addToNavigation, wireIntoApp } from './wiring.ts';

const MIGRATION = 'create_users.sql';
const TABLES = ['users', 'auth_tokens', 'auth_attempts'];

async function requireTablesAbsent(root: string): Promise<void> {
  const existing = await existingTables(root);
  const taken = TABLES.filter((name) => existing.has(name));
  if (taken.length === TABLES.length) {
    throw new Problem(
      'Nothing was written, because this app already has accounts. Their code is in src/auth/.',
    );
  }
  if (taken.length > 0) {
    throw new Problem(
      `Nothing was written, because accounts need the table ${taken[0]}, which a migration already makes. ` +
        `Rename or drop it first, in a new migration:\n  npm run generate migration rename_${taken[0]}`,
    );
  }
}

/** Accounts: sign-up, login, logout, and changing or resetting a password. */
export async function planAuth(root: string, now?: Date): Promise<Plan> {
  await requireTablesAbsent(root);
  const plan = new Plan(root);
  const templates = join(packageRoot, 'template/generators/auth');
  for (const path of listFiles(templates)) {
    const target = path === MIGRATION ? migrationPath(root, 'create_users', now) : path;
    plan.create(target, readFileSync(join(templates, path), 'utf8'));
  }
  wireIntoApp(plan, 'auth, loadUser', './auth/routes.ts', ['app.around(loadUser);', 'app.use(auth);']);
  addToNavigation(plan, '{{> auth/account}}', 'after');
  plan.note(
    'Sign up at /signup. To keep visitors out of a route, put requireUser from src/auth/session.ts on it.',
  );
  plan.note('In production, resetting a password needs PUBLIC_URL and SMTP_URL.');
  return plan;
}
