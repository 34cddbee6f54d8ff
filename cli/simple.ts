#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import build from './commands/build.ts';
import check from './commands/check.ts';
import consoleCommand from './commands/console.ts';
import db from './commands/db.ts';
import dev from './commands/dev.ts';
import generate from './commands/generate.ts';
import jobs from './commands/jobs.ts';
import rehearse from './commands/rehearse.ts';
import routes from './commands/routes.ts';
import script from './commands/script.ts';
import storage from './commands/storage.ts';
import { packageRoot } from './package-root.ts';
import { run } from './run.ts';

const { version } = JSON.parse(readFileSync(join(packageRoot, 'package.json'), 'utf8')) as {
  version: string;
};

const program = new Command('simple')
  .description('Develop, check, build and look after this app. Run each command as: npm run <command>')
  .version(version)
  .enablePositionalOptions()
  .showHelpAfterError('Add --help to see the usage. Through npm: npm run <command> -- --help');

const commands = [dev, check, build, generate, db, jobs, storage, script, routes, consoleCommand, rehearse];
for (const register of commands) register(program);

await run(program);
