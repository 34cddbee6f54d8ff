import { existsSync } from 'node:fs';
import { basename, dirname, extname, resolve, sep } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { browserEntries, builtFolder, compileBrowserCode, writeBrowserFiles } from '../browser/compile.ts';
import { isInside, PACKAGES } from './changes.ts';

/** One save is several events. */
const DEBOUNCE_MS = 25;
const SOURCE = /^\.(?:[cm]?[jt]sx?|json|css|mustache|html)$/;

interface BrowserCodeOptions {
  root: string;
  /** Called after each compilation, with its error and the one before. */
  onSettled(error: Error | undefined, previous: Error | undefined): void;
}

/** Keeps the compiled browser code in step with its files. The pages then follow, as for any static file. */
export class BrowserCode {
  /** The folders of the entry files, where a new file can matter. */
  trees: string[] = [];
  /** The files that the last compilation read, but for those of packages. */
  sources = new Set<string>();
  readonly #options: BrowserCodeOptions;
  #app: { staticFolder: string | undefined } | undefined;
  #stale = false;
  #work: Promise<void> | undefined;
  #error: Error | undefined;

  constructor(options: BrowserCodeOptions) {
    this.#options = options;
  }

  /** Nothing is compiled until the app has said where its static files are. */
  useFolder(staticFolder: string | undefined): void {
    if (this.#app && this.#app.staticFolder === staticFolder) return;
    this.#app = { staticFolder };
    this.#compileSoon();
  }

  notice(path: string): void {
    if (this.#app && this.#matters(path)) this.#compileSoon();
  }

  /** Waits for the work under way, and gives the error that it ended in. */
  async failure(): Promise<Error | undefined> {
    while (this.#work) await this.#work;
    return this.#error;
  }

  #matters(path: string): boolean {
    if (PACKAGES.includes(basename(path))) return true;
    if (this.trees.length === 0 || basename(path).startsWith('.')) return false;
    const staticFolder = this.#app?.staticFolder;
    // The output matters only when it is taken away, as by `git clean`.
    if (staticFolder && isInside(builtFolder(staticFolder), path)) return !existsSync(path);
    return this.sources.has(path) || SOURCE.test(extname(path));
  }

  #compileSoon(): void {
    this.#stale = true;
    this.#work ??= this.#drain();
  }

  async #drain(): Promise<void> {
    const previous = this.#error;
    while (this.#stale) {
      await sleep(DEBOUNCE_MS);
      this.#stale = false;
      this.#error = await this.#compile().then(
        () => undefined,
        (error: Error) => error,
      );
    }
    this.#work = undefined;
    this.#options.onSettled(this.#error, previous);
  }

  async #compile(): Promise<void> {
    const { root } = this.#options;
    this.trees = browserEntries(root).map((entry) => dirname(resolve(root, entry)));
    const read = new Set<string>();
    const onRead = (path: string): unknown => path.split(sep).includes('node_modules') || read.add(path);
    const files = await compileBrowserCode(root, { development: true, onRead });
    this.sources = read;
    if (files) writeBrowserFiles(builtFolder(this.#app?.staticFolder), files);
  }
}
