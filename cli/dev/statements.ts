const AsyncFunction = (async () => {}).constructor as FunctionConstructor;

const SPACE_AND_COMMENTS = /^(?:\s|\/\/.*|\/\*[\s\S]*?\*\/)*/;
/** What can only go on with the line above, or does so by JavaScript's rules. */
const CONTINUES =
  /^(?:\.(?!\d)|[?:,=*%&|^<>]|!=|\+(?!\+)|-(?!-)|\/[\s=]|(?:else|catch|finally|in|instanceof)(?![\w$]))/;
/** What starts a statement as often as it continues one. Only its indentation tells which. */
const CONTINUES_IF_INDENTED = /^[([`/]/;

function compiles(code: string): boolean {
  try {
    return Boolean(new AsyncFunction(code));
  } catch {
    return false;
  }
}

/** The prompt reads `{ a: 1, b: 2 }` as an object. */
function isComplete(code: string): boolean {
  // Without this shortcut, a long list would be compiled again for each of its lines.
  if (/^[^/]*[,([{]$/.test(code.slice(code.lastIndexOf('\n') + 1))) return false;
  return compiles(code) || (/^\s*\{/.test(code) && compiles(`(${code}\n)`));
}

/**
 * Joins lines into whole statements. A line that is valid alone, such as `db.deleteFrom('notes')`, may be only
 * the start of one, so each is held until the next line of code shows where it ends.
 */
export class Statements {
  #held = '';
  /** Whether what is held could end here. */
  #complete = true;
  /** The blank lines and comments after it. */
  #gap = '';

  /** Gives the statements that this line shows to have ended. */
  add(line: string): string[] {
    const text = `${this.#gap}\n${line}`;
    const code = text.replace(SPACE_AND_COMMENTS, '');
    if (this.#complete && (code === '' || code.startsWith('/*'))) {
      this.#gap = text;
      return [];
    }
    this.#gap = '';
    const continues =
      !this.#complete || CONTINUES.test(code) || (CONTINUES_IF_INDENTED.test(code) && /^\s/.test(line));
    const ended = continues ? [] : [this.take()];
    this.#held = this.#held === '' ? code : this.#held + text;
    this.#complete = isComplete(this.#held);
    // After a semicolon only `else` can follow, so a program that waits for the result need not send more.
    if (this.#complete && /^[^/]*;\s*$/.test(line) && !/\bif\b/.test(this.#held)) ended.push(this.take());
    return ended.filter(Boolean);
  }

  /** Gives what is held, complete or not, and forgets it. */
  take(): string {
    const rest = (this.#held + this.#gap).trimStart();
    this.#held = this.#gap = '';
    this.#complete = true;
    return rest;
  }
}
