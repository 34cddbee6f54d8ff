import type { Command } from 'commander';

export default function rehearse(program: Command): void {
  program
    .command('rehearse')
    .description('try a deploy of the last commit on this machine, with a scratch database')
    .action(async () => {
      const { rehearse } = await import('../rehearse/rehearse.ts');
      await rehearse(process.cwd());
    });
}
