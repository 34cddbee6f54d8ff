import { ownFrames } from '../lib/errors/development/frames.ts';
import { codeOf, messageOf } from '../lib/problem.ts';

const REMEDIES: Record<string, string> = {
  EACCES: 'Check the permissions of that path.',
  EPERM: 'Check the permissions of that path.',
  EROFS: 'Run the command in a folder that can be written to.',
  ENOSPC: 'Free some disk space and try again.',
  ERR_MODULE_NOT_FOUND: 'Install it with npm install, or correct the import.',
};

/** A failure as one message with no stack. An error from the app's own code names its line. */
export function explain(error: unknown, root: string = process.cwd()): string {
  // The class is compared by name, because a built app holds its own copy of it.
  if (!(error instanceof Error) || error.name === 'Problem') return messageOf(error);
  const remedy = REMEDIES[codeOf(error) ?? ''];
  if (remedy) return `${error.message.replace(/ imported from .*|\.$/, '')}. ${remedy}`;
  const [frame] = ownFrames(error, root);
  return `${frame ? `${frame.file}:${frame.line}: ` : ''}${error.name}: ${error.message}`;
}
