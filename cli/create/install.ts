import type { ChildProcess } from 'node:child_process';
import spawn from 'cross-spawn';
import { codeOf, messageOf, Problem } from '../../lib/problem.ts';
import { STOP_SIGNALS } from './interruption.ts';
import { MANAGERS, type Manager } from './managers.ts';
import { cdCommand, withProgress } from './terminal.ts';

const KEPT_OUTPUT = 20_000;

/** Settings that were meant for fetching this command, or that would leave out the app's own tools. */
const NOT_INHERITED =
  /^(npm_config_(package|call|global|allow[_-]scripts|omit|production|start|upgrade)|NODE_ENV)$/i;

function environment(): NodeJS.ProcessEnv {
  const kept = Object.entries(process.env).filter(([name]) => !NOT_INHERITED.test(name));
  return { ...Object.fromEntries(kept), YARN_ENABLE_IMMUTABLE_INSTALLS: 'false' };
}

/** Kills an installer and the compilers that it started, which would otherwise keep writing files. */
function killProcessTree({ pid }: ChildProcess): void {
  if (pid === undefined) return;
  try {
    if (process.platform === 'win32') spawn.sync('taskkill', ['/pid', String(pid), '/t', '/f']);
    else process.kill(-pid, 'SIGKILL');
  } catch {
    // It has ended already.
  }
}

/** Installs an app's dependencies. Gives undefined on success, and the installer's output on failure. */
export async function install(
  root: string,
  manager: Manager,
  signal: AbortSignal,
): Promise<string | undefined> {
  signal.throwIfAborted();
  const child = spawn(manager, MANAGERS[manager].install, {
    cwd: root,
    env: environment(),
    stdio: ['ignore', 'pipe', 'pipe'],
    detached: process.platform !== 'win32',
  });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) {
    stream?.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-KEPT_OUTPUT);
    });
  }
  const ended = new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => {
      resolve(codeOf(error) === 'ENOENT' ? `${manager} is not on the PATH.` : messageOf(error));
    });
    child.on('close', (code, signalName) => {
      resolve(code === 0 ? undefined : output.trim() || `${manager} ended with ${code ?? signalName}.`);
    });
  });
  const end = (): void => killProcessTree(child);
  signal.addEventListener('abort', end);
  const failure = await withProgress(`Installing dependencies with ${manager}`, () => ended);
  signal.removeEventListener('abort', end);
  signal.throwIfAborted();
  return failure;
}

/** Prints the installer's output, and gives an error that says how to try again. */
export function installFailed(root: string, manager: Manager, output: string): Problem {
  console.error(`\n${output}\n`);
  const retry = [...cdCommand(root), `${manager} install`].map((command) => `\n  ${command}`).join('');
  return new Problem(`The install failed. The app's files are in place; to try again:\n${retry}\n`);
}

/** Runs the app's development server in this terminal, and gives its exit code. */
export function startDevelopment(root: string, manager: Manager): Promise<number> {
  const child = spawn(manager, ['run', 'dev'], { cwd: root, env: environment(), stdio: 'inherit' });
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.kill(signal));
  return new Promise((resolve, reject) => {
    child.on('error', reject).on('exit', (code) => resolve(code ?? 0));
  });
}
