import { codeOf } from '../problem.ts';

/** Whether a process has this id, and so may still need the temporary files that are named after it. */
export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
