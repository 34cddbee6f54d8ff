import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';

/**
 * The files below a folder, as sorted relative paths with forward slashes. Symbolic links are followed,
 * unless they form a cycle. A missing folder has no files.
 */
export function listFiles(folder: string): string[] {
  const walk = (path: string, name: string, above: string[]): string[] => {
    const stats = existsSync(path) ? statSync(path) : undefined;
    if (!stats?.isDirectory()) return stats?.isFile() && name ? [name] : [];
    const real = realpathSync(path);
    if (above.includes(real)) return [];
    return readdirSync(path).flatMap((child) =>
      walk(join(path, child), name ? `${name}/${child}` : child, [...above, real]),
    );
  };
  return walk(folder, '', []).sort();
}
