import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative } from 'node:path';
import type { PartialMessage, Plugin } from 'esbuild';
import { readText } from '../../lib/files/text.ts';
import { messageOf, Problem } from '../../lib/problem.ts';
import { packageFolder } from '../build/manifest.ts';

/** The parts of Tailwind that its own plugins use. Their API is not under semver, so the ranges are narrow. */
export const TAILWIND_PACKAGES = {
  '@tailwindcss/node': '~4.3.5',
  '@tailwindcss/oxide': '~4.3.5',
  tailwindcss: '~4.3.5',
};

interface Source {
  base: string;
  pattern: string;
  negated?: boolean;
}

interface Tailwind {
  compile(
    css: string,
    options: { base: string; from: string; shouldRewriteUrls: boolean; onDependency(path: string): void },
  ): Promise<{ root: Source | 'none' | null; sources: Source[]; build(classes: string[]): string }>;
  Scanner: new (options: { sources: Source[] }) => { scan(): string[]; files: string[] };
}

function loadTailwind(root: string): Tailwind {
  // Asked of the disk, because Node remembers that a package was missing.
  const missing = Object.keys(TAILWIND_PACKAGES).filter((name) => !packageFolder(name, root));
  if (missing.length > 0) {
    throw new Problem(
      `Tailwind needs ${missing.join(', ')} in devDependencies. Run: npm install --include=dev`,
    );
  }
  const require = createRequire(join(root, 'package.json'));
  return { compile: require('@tailwindcss/node').compile, Scanner: require('@tailwindcss/oxide').Scanner };
}

/** Tailwind gives the place of a syntax error. For any other error it quotes the word at fault. */
function located(error: unknown, files: string[], root: string): PartialMessage {
  const message = messageOf(error);
  const at = (file: string, line: number, text: string) => ({
    text,
    location: { file: relative(root, file), line },
  });
  const [, file, line, text = ''] = /^(.+\.css):(\d+):\d+: (.*)/s.exec(message) ?? [];
  if (file) return at(file, Number(line), text);
  const word = /[`'](.+?)[`']/.exec(message)?.[1];
  for (const each of files.filter((path) => existsSync(path))) {
    const index = word
      ? readFileSync(each, 'utf8')
          .split('\n')
          .findIndex((code) => code.includes(word))
      : -1;
    if (index >= 0) return at(each, index + 1, message);
  }
  return { text: `${relative(root, files[0] ?? '')}: ${message}` };
}

/** Compiles one stylesheet with the classes that its sources use. Each file that it reads goes to `onRead`. */
export function tailwind(root: string, stylesheet: string, onRead: (path: string) => void): Plugin {
  const { compile, Scanner } = loadTailwind(root);
  return {
    name: 'tailwind',
    setup({ onLoad }) {
      onLoad({ filter: /\.css$/ }, async ({ path }) => {
        if (path !== stylesheet) return undefined;
        const read = [path];
        try {
          const onDependency = (file: string): unknown => read.push(file);
          const compiler = await compile(readText(path), {
            base: dirname(path),
            from: path,
            shouldRewriteUrls: true,
            onDependency,
          });
          const own = compiler.root === 'none' ? [] : [compiler.root ?? { base: root, pattern: '**/*' }];
          const scanner = new Scanner({
            sources: [...own, ...compiler.sources].map((each) => ({ negated: false, ...each })),
          });
          const contents = compiler.build(scanner.scan());
          scanner.files.forEach(onRead);
          return { contents, loader: 'css' };
        } catch (error) {
          return { errors: [located(error, read, root)] };
        } finally {
          read.forEach(onRead);
        }
      });
    },
  };
}
