import type { Command } from 'commander';
import type { Plan } from '../generate/plan.ts';

const RESOURCE_HELP = `
Each field is name:type, followed by :optional or :unique where that applies.
Types: string, text, integer, float, decimal, boolean, date, datetime, email, url, references

Examples:
  npm run generate resource post title:string:unique body:text published:boolean
  npm run generate resource comment post:references body:text website:url:optional`;

async function carryOut(plan: Plan): Promise<void> {
  await (await import('../generate/carry-out.ts')).carryOut(plan);
}

export default function generate(program: Command): void {
  const parent = program.command('generate').description('write a part of the app');
  parent
    .command('resource [name] [fields...]')
    .description('write a table with its routes, form, views and tests')
    .addHelpText('after', RESOURCE_HELP)
    .action(async (name: string | undefined, fields: string[]) => {
      const { planResource } = await import('../generate/resource/plan.ts');
      await carryOut(await planResource(process.cwd(), name ?? '', fields));
    });
  parent
    .command('migration [name...]')
    .description('write an empty migration')
    .action(async (words: string[]) => {
      const { planMigration } = await import('../generate/migration.ts');
      await carryOut(planMigration(process.cwd(), words.join(' ')));
    });
  parent
    .command('auth')
    .description('write sign-up, log-in and password reset')
    .action(async () => {
      const { planAuth } = await import('../generate/auth.ts');
      await carryOut(await planAuth(process.cwd()));
    });
  parent
    .command('locale [tag]')
    .description('start a file of messages for a language')
    .action(async (tag: string | undefined) => {
      const { planLocale } = await import('../generate/locale/plan.ts');
      await carryOut(await planLocale(process.cwd(), tag ?? ''));
    });
  parent
    .command('client')
    .description('set up TypeScript and npm packages for the browser')
    .action(async () => {
      const { planClient } = await import('../generate/browser.ts');
      await carryOut(await planClient(process.cwd()));
    });
  parent
    .command('tailwind')
    .description('set up Tailwind CSS')
    .action(async () => {
      const { planTailwind } = await import('../generate/browser.ts');
      await carryOut(await planTailwind(process.cwd()));
    });
  parent
    .command('job [name...]')
    .description('write a background job and its test')
    .action(async (words: string[]) => {
      const { planJob } = await import('../generate/job.ts');
      await carryOut(planJob(process.cwd(), words.join(' ')));
    });
  parent
    .command('docker')
    .description('write a Dockerfile')
    .action(async () => {
      const { planDocker } = await import('../generate/docker.ts');
      await carryOut(planDocker(process.cwd()));
    });
}
