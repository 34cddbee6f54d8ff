import type { Command } from 'commander';

type Actions = typeof import('../storage/actions.ts');

const COMMANDS: [name: keyof Actions, argument: string, description: string][] = [
  ['status', '', 'count the stored files, and check that the bucket lacks none'],
  ['copy', '[database]', 'move the files into the bucket of STORAGE_URL, or back into the database'],
  ['sweep', '', 'remove now the files that are no longer needed'],
  ['backups', '', 'list the backups in the bucket of BACKUP_URL'],
];

export default function storage(program: Command): void {
  const parent = program.command('storage').description('look after stored files and buckets');
  for (const [name, argument, description] of COMMANDS) {
    const command = parent.command(`${name} ${argument}`.trim()).description(description);
    command.action(async () => {
      const { loadCommandConfig } = await import('../../lib/config/load.ts');
      const actions = await import('../storage/actions.ts');
      await actions[name](loadCommandConfig(), command.args[0]);
    });
  }
}
