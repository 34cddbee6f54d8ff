import { isAbsolute, relative, sep } from 'node:path';
import { paint } from '../paint.ts';

/** A word as it must be typed into a shell. */
export function quote(word: string, platform: string = process.platform): string {
  if (platform === 'win32') return /^[\p{L}\p{N}_./:\\-]+$/u.test(word) ? word : `"${word}"`;
  if (/^[\p{L}\p{N}_./-]+$/u.test(word)) return word;
  return /["$`\\!]/.test(word) ? `'${word.replaceAll("'", "'\\''")}'` : `"${word}"`;
}

/** The `cd` command from the current folder to `root`. The list is empty if they are the same folder. */
export function cdCommand(root: string): string[] {
  const path = relative(process.cwd(), root);
  if (path === '') return [];
  const far = isAbsolute(path) || path.startsWith(`..${sep}..`);
  return [`cd ${quote(far ? root : path.replace(/^-/, `.${sep}-`))}`];
}

/** Commands to type, set off from the text around them. */
export function commandList(commands: string[]): string {
  return `\n${commands.map((command) => `  ${paint('cyan', command)}\n`).join('')}`;
}

/** Shows progress during `work`: a spinner with the seconds on a terminal, and one plain line elsewhere. */
export async function withProgress<T>(label: string, work: () => Promise<T>): Promise<T> {
  const { stdout } = process;
  if (!stdout.isTTY || process.env.TERM === 'dumb') {
    console.log(`${label}...`);
    return work();
  }
  const started = Date.now();
  let frame = 0;
  const timer = setInterval(() => {
    const seconds = Math.floor((Date.now() - started) / 1000);
    const slow = seconds >= 30 ? '; compiling SQLite can take minutes' : '';
    const line = `${'|/-\\'[frame++ % 4]} ${label} (${seconds} s${slow})`;
    stdout.write(`\r${line.slice(0, (stdout.columns || 80) - 1)}\x1b[K`);
  }, 120);
  try {
    return await work();
  } finally {
    clearInterval(timer);
    stdout.write('\r\x1b[K');
  }
}
