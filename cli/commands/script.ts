import type { Command } from 'commander';

export default function script(program: Command): void {
  program
    .command('script [name] [arguments...]')
    .description('run src/scripts/<name>.ts with the app')
    .passThroughOptions()
    .action(async (name: string | undefined, args: string[]) => {
      const { runScript } = await import('../scripts/run.ts');
      await runScript(process.cwd(), name, args);
    });
}
