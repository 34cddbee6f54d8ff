import { join, relative, sep } from 'node:path';
import { listFiles } from '../files/list.ts';
import { readText } from '../files/text.ts';
import type { View } from './nodes.ts';
import { parseView } from './parse.ts';

export const EXTENSION = '.mustache';

/** A path as messages show it: from the app's root, with forward slashes. */
export function shownPath(root: string, path: string): string {
  return relative(root, path).replaceAll(sep, '/');
}

/** Dotfiles are left out: editors and macOS put their own beside a view. */
export function viewNames(folder: string | undefined): string[] {
  return (folder === undefined ? [] : listFiles(folder))
    .filter((file) => file.endsWith(EXTENSION) && !/(?:^|\/)\./.test(file))
    .map((file) => file.slice(0, -EXTENSION.length));
}

export function readView(folder: string, name: string, root: string): View {
  const path = join(folder, name + EXTENSION);
  const file = shownPath(root, path);
  const source = readText(path, file);
  return { name, file, source, nodes: parseView(source, file) };
}
