import { inspect } from 'node:util';
import type { Config } from '../../lib/config/config.ts';
import { loadCommandConfig } from '../../lib/config/load.ts';
import { Problem } from '../../lib/problem.ts';
import { explain } from '../explain.ts';
import { appFrom, importCode, usesBuild } from '../load-app.ts';
import { BUILT_SCRIPTS, EXAMPLE, scriptEntry, scriptFile, scriptNames } from './files.ts';

/** Throws unless the app has this script. The message lists those that it has. */
export function requireScript(root: string, name: string | undefined): asserts name is string {
  const built = usesBuild(root);
  const names = scriptNames(root, built);
  if (name !== undefined && names.includes(name)) return;
  const cause =
    name === undefined
      ? 'Name a script: npm run script <name> [arguments].'
      : `There is no script ${JSON.stringify(name)}${built ? ' in dist/' : ''}.`;
  const list = names.length > 0 ? `The scripts are: ${names.join(', ')}.\n` : '';
  const rebuild = built ? ', and build again' : '';
  throw new Problem(
    `${cause}\n${list}To add one, write this in ${scriptFile(name ?? '<name>')}${rebuild}:\n  ${EXAMPLE}`,
  );
}

/** npm keeps a flag that comes before `--`, and a script that never saw this one would do its work for real. */
function refuseLostDryRun(name: string, args: string[]): void {
  if (process.env.npm_config_dry_run !== 'true' || args.includes('--dry-run')) return;
  throw new Problem(
    `npm kept --dry-run for itself, so the script was not run. Put -- first: npm run script ${name} -- --dry-run`,
  );
}

/** Node would end the process with no message if the script waited for something that can no longer happen. */
function failIfNeverSettles(work: unknown): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const stuck = (): void => reject(new Error('it waits for a promise that nothing will settle.'));
    process.once('beforeExit', stuck);
    Promise.resolve(work)
      .then(resolve, reject)
      .finally(() => process.off('beforeExit', stuck));
  });
}

/** Builds the app, calls the default export of `src/scripts/<name>.ts` with it, and closes it. It applies no migrations. */
export async function runScript(
  root: string,
  name: string | undefined,
  args: string[],
  config: Config = loadCommandConfig(root),
): Promise<void> {
  requireScript(root, name);
  refuseLostDryRun(name, args);
  const file = scriptFile(name);
  const module = await importCode(root, scriptEntry(name), `${BUILT_SCRIPTS}/${name}.js`);
  const { default: script } = module.script as { default?: unknown };
  if (typeof script !== 'function')
    throw new Problem(`${file} must export the function to run:\n  ${EXAMPLE}`);
  const app = await appFrom(module, config);
  try {
    await failIfNeverSettles(script(app, args));
  } catch (error) {
    const reason = error instanceof Error ? explain(error, root) : `${inspect(error)} was thrown.`;
    throw new Problem(/^\S+:\d+: /.test(reason) ? reason : `${file}: ${reason}`, { cause: error });
  } finally {
    await app.close();
  }
}
