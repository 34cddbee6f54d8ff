import { messageOf } from '../../lib/problem.ts';
import { paint } from '../paint.ts';
import { flagsTakenByNpm, parseArguments, USAGE } from './arguments.ts';
import { create } from './create.ts';
import { Interrupted } from './interruption.ts';
import { ownManifest } from './own-package.ts';

/** Runs `create-simple-app` and gives its exit code. */
export async function main(argv: string[]): Promise<number> {
  // A closed pipe, as after `| head`, must not stop the work half way.
  process.stdout.on('error', () => {});
  try {
    const options = parseArguments([...flagsTakenByNpm(process.env), ...argv]);
    if (options.help || options.version) {
      console.log(options.help ? USAGE : ownManifest().version);
      return 0;
    }
    if (!options.upgrade) return await create(options);
    const { upgrade } = await import('../upgrade/upgrade.ts');
    return await upgrade(options);
  } catch (error) {
    console.error(paint('red', messageOf(error), process.stderr));
    return error instanceof Interrupted ? error.exitCode : 1;
  }
}
