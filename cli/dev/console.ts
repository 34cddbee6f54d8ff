import { once } from 'node:events';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface, Interface } from 'node:readline';
import { type REPLServer, Recoverable, type ReplOptions, start } from 'node:repl';
import { PassThrough } from 'node:stream';
import { inspect } from 'node:util';
import { json, sql } from '../../lib/db/index.ts';
import { shownUrl } from '../../lib/db/url.ts';
import { explain } from '../explain.ts';
import { loadApp } from '../load-app.ts';
import { Statements } from './statements.ts';

/** In a terminal that does not mark a paste, lines that come this close together are taken for one. */
const PASTE_GAP_MS = 50;
const PASTE = { on: '\x1b[?2004h', off: '\x1b[?2004l', start: '\x1b[200~', end: '\x1b[201~' };

type Outcome = 'done' | 'failed' | 'incomplete';

/**
 * Starts Node's REPL, and takes the reading of lines away from it. It would run each line as soon as it is
 * valid, and without waiting for the last one's `await`.
 */
function startRepl(root: string, options: ReplOptions) {
  const repl: REPLServer = start({
    ...options,
    useGlobal: true,
    ignoreUndefined: true,
    writer: (value) =>
      value instanceof Error ? explain(value, root) : inspect(value, { depth: 6, colors: repl.useColors }),
  });
  const listeners = repl.listeners('line');
  repl.removeAllListeners('line');
  const send = (text: string): void => {
    for (const listener of listeners) listener.call(repl, text);
  };
  const { eval: evaluate, displayPrompt } = repl;

  /** The REPL calls back only after a success, but always ends by showing its prompt. */
  function run(code: string): Promise<Outcome> {
    return new Promise((resolve) => {
      let outcome: Outcome = 'failed';
      const finish = (): void => {
        Object.assign(repl, { eval: evaluate, displayPrompt });
        resolve(outcome);
      };
      const watched: typeof evaluate = (text, context, file, callback) =>
        evaluate.call(repl, text, context, file, (error, value) => {
          if (error instanceof Recoverable) outcome = 'incomplete';
          else if (!error && !(value instanceof Error)) outcome = 'done';
          if (outcome === 'incomplete') finish();
          else callback(error, value);
        });
      Object.assign(repl, { eval: watched, displayPrompt: finish });
      // The comment keeps a statement that starts with a dot from being read as a command.
      send(/^\.(?!\d)/.test(code) ? `/**/ ${code}` : code);
    });
  }

  /** Such as `.exit`, and unlike `.save()`. */
  function isCommand(line: string): boolean {
    return Object.hasOwn(repl.commands, /^\s*\.(\w+)(?:\s+[^\s(].*)?\s*$/.exec(line)?.[1] ?? '');
  }
  return { repl, send, run, isCommand };
}

async function runPrompt(root: string): Promise<void> {
  const { repl, send, run, isCommand } = startRepl(root, { breakEvalOnSigint: true });
  try {
    mkdirSync(join(root, '.simple'), { recursive: true });
    repl.setupHistory(join(root, '.simple/console-history'), () => {});
  } catch {
    // A read-only app has a console too, with no history.
  }
  let lines: string[] = [];
  let pasting = false;
  let timer: NodeJS.Timeout | undefined;
  let work = Promise.resolve();

  async function runLines(): Promise<void> {
    // A paste is not over while its last line still waits for Enter.
    if (pasting || repl.line !== '' || lines.length === 0) return;
    const statements = new Statements();
    const queue = [...lines.splice(0).flatMap((line) => statements.add(line)), statements.take()];
    for (const code of queue.filter(Boolean)) {
      const outcome = await run(code);
      if (outcome === 'incomplete') lines.unshift(...code.split('\n'));
      if (outcome !== 'done') break;
    }
    if (lines.length === 0) return repl.displayPrompt(true);
    Interface.prototype.setPrompt.call(repl, '... ');
    repl.prompt(true);
  }
  const runSoon = (): void => {
    clearTimeout(timer);
    timer = setTimeout(() => {
      work = work.then(runLines);
    }, PASTE_GAP_MS);
  };

  repl.on('line', (line) => {
    if (repl.editorMode) return send(line);
    if (!isCommand(line)) {
      lines.push(line);
      return runSoon();
    }
    if (/^\s*\.(?:break|clear)/.test(line)) lines = [];
    work = work.then(runLines).then(() => send(line));
  });
  repl.on('SIGINT', () => {
    lines = [];
  });
  process.stdin.on('keypress', (_, { sequence }) => {
    if (sequence === PASTE.start) pasting = true;
    if (sequence !== PASTE.end) return;
    pasting = false;
    runSoon();
  });
  if (repl.terminal) {
    process.stdout.write(PASTE.on);
    process.once('exit', () => process.stdout.write(PASTE.off));
  }
  await once(repl, 'exit');
}

async function runPiped(root: string): Promise<void> {
  const { send, run, isCommand } = startRepl(root, {
    input: new PassThrough(),
    output: process.stdout,
    prompt: '',
    terminal: false,
  });
  const statements = new Statements();
  async function runAll(queue: string[]): Promise<boolean> {
    for (const code of queue.filter(Boolean)) {
      const outcome = await run(code);
      if (outcome === 'done') continue;
      if (outcome === 'incomplete') console.error(`This statement has no end, so it was not run:\n${code}`);
      process.exitCode = 1;
      return false;
    }
    return true;
  }
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    const command = isCommand(line);
    if (!(await runAll(command ? [statements.take()] : statements.add(line))) || line.trim() === '.exit')
      return;
    if (!command) continue;
    const file = /^\s*\.load\s+(.*\S)/.exec(line)?.[1];
    if (file === undefined) send(line);
    else if (!(await runAll([readFileSync(file, 'utf8')]))) return;
  }
  await runAll([statements.take()]);
}

export async function openConsole(root: string): Promise<void> {
  const app = await loadApp(root);
  const { db, config } = app;
  Object.assign(globalThis, { app, config, db, json, sql });
  if (process.stdin.isTTY) {
    console.log(`On ${shownUrl(config.databaseUrl)}, with db, sql, json, app and config. Ctrl-D leaves.`);
    console.log("Try: await db.selectFrom('simple_migrations').selectAll().execute()");
  }
  await (process.stdin.isTTY ? runPrompt(root) : runPiped(root));
  await app.close();
}
