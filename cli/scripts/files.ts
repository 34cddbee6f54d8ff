import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { APP_ENTRY, type Entry } from '../build/app-bundle.ts';

export const SCRIPTS = 'src/scripts';
export const BUILT_SCRIPTS = 'dist/scripts';

export const EXAMPLE = 'export default async function (app: App, args: string[]) { ... }';

/** Subfolders, tests, declarations and files that start with `_` are not scripts. */
export function scriptNames(root: string, built = false): string[] {
  const folder = join(root, built ? BUILT_SCRIPTS : SCRIPTS);
  const extension = built ? '.js' : '.ts';
  return (existsSync(folder) ? readdirSync(folder) : [])
    .filter((file) => file.endsWith(extension) && !/^[._#]|\.(?:d|test|spec)\.ts$/.test(file))
    .map((file) => file.slice(0, -extension.length))
    .sort();
}

export function scriptFile(name: string): string {
  return `${SCRIPTS}/${name}.ts`;
}

/** A script is compiled together with the app, so that a module which both import runs once. */
export function scriptEntry(name: string): Entry {
  const source = JSON.stringify(`./${scriptFile(name)}`);
  return { code: `export { default } from './${APP_ENTRY}'; export * as script from ${source};` };
}
