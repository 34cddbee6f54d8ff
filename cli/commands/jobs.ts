import type { Command } from 'commander';

export default function jobs(program: Command): void {
  const parent = program.command('jobs').description('list, retry, discard and run background jobs');
  parent
    .command('list [state]', { isDefault: true })
    .description('count the jobs, and show those that are failed, running or waiting')
    // An unknown command, such as `jobs run digest`, arrives here too, and is answered with the known ones.
    .allowExcessArguments()
    .action(async (_state, _options, { args }: Command) =>
      (await import('../jobs/actions.ts')).list(process.cwd(), args.join(' ') || undefined),
    );
  for (const [action, description] of [
    ['retry', 'run jobs again now: give their ids, or the word failed'],
    ['discard', 'delete jobs: give their ids, or the word failed'],
  ] as const) {
    parent
      .command(`${action} <ids...>`)
      .description(description)
      .action(async (words: string[]) =>
        (await import('../jobs/actions.ts')).change(process.cwd(), action, words),
      );
  }
  parent
    .command('work [concurrency]')
    .description('run jobs and schedules, in a process with no port')
    .action(async (concurrency: string | undefined) => (await import('../jobs/work.ts')).work(concurrency));
}
