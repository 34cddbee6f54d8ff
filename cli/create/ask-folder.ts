import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { Problem } from '../../lib/problem.ts';
import { Interrupted } from './interruption.ts';
import { folderFault } from './target.ts';

const SUGGESTION = 'my-app';

/** A typed answer does not pass through a shell, so `~` is expanded here. */
function folderFrom(answer: string | undefined): string {
  return resolve((answer?.trim() || SUGGESTION).replace(/^~(?=$|[/\\])/, homedir));
}

export async function askFolder(): Promise<string> {
  if (!process.stdin.isTTY || !process.stdout.isTTY) {
    throw new Problem(`Name the folder for the new app, as in: create-simple-app ${SUGGESTION}`);
  }
  const { text } = await import('@clack/prompts');
  const answer = await text({
    message: 'What is the name of your app?',
    placeholder: SUGGESTION,
    defaultValue: SUGGESTION,
    validate: (typed) => folderFault(folderFrom(typed)),
  });
  if (typeof answer !== 'string') throw new Interrupted();
  return folderFrom(answer);
}
