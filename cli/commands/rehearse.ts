import type { Command } from 'commander';

const HELP = `
Examples:
  npm run rehearse                      on the engine that the app is deployed on
  npm run rehearse sqlite               or postgres, or pglite
  npm run rehearse backup monday.dump   run the pending migrations on a copy of a backup`;

export default function rehearse(program: Command): void {
  program
    .command('rehearse [words...]')
    .description('try a deploy of the last commit on this machine, with a scratch database')
    .addHelpText('after', HELP)
    .action(async (words: string[]) => {
      const { rehearse } = await import('../rehearse/rehearse.ts');
      await rehearse(process.cwd(), words);
    });
}
