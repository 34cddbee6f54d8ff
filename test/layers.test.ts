import { readFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { expect, test } from 'vitest';
import { packageRoot } from '../cli/package-root.ts';
import { listFiles } from '../lib/files/list.ts';

/** The folders of lib/ from top to bottom, as the diagram in docs/architecture.md has them. */
function layers() {
  const page = readFileSync(join(packageRoot, 'docs/architecture.md'), 'utf8');
  const [, diagram] = /## Layers[\s\S]*?```text\n([\s\S]*?)```/.exec(page);
  return diagram.split('\n').flatMap((row) => row.split('  ')[0].match(/[\w.]+/g) ?? []);
}

/** Every import, type-only and dynamic ones too, that does not go to its own folder or a later one. */
function upwardImports(sources, order) {
  const rank = (file) => order.indexOf(file.split('/')[0]);
  return Object.entries(sources).flatMap(([file, text]) =>
    [...text.matchAll(/(?:from |import ?\(?)'(\.[^']+|simple(?:\/\w+)?(?=';$))'/gm)]
      .map(([, target]) => (target.startsWith('.') ? posix.join(posix.dirname(file), target) : target))
      .filter((target) => rank(target) < rank(file))
      .map((target) => `${file} imports ${target}`),
  );
}

const withoutComments = (text) => text.replace(/^ *\/\*\*[\s\S]*?\*\//gm, '');
const files = listFiles(join(packageRoot, 'lib')).filter((file) => file !== 'index.ts');

test('the diagram has every folder of lib/, and no other', () => {
  expect(layers().sort()).toEqual([...new Set(files.map((file) => file.split('/')[0]))].sort());
});

test('imports between the folders of lib/ go downward', () => {
  const read = (file) => [file, withoutComments(readFileSync(join(packageRoot, 'lib', file), 'utf8'))];
  expect(upwardImports(Object.fromEntries(files.map(read)), layers())).toEqual([]);
});

test.for([
  "import { a } from '../high/a.ts';",
  "import type { A } from '../high/a.ts';",
  "export * from '../high/a.ts';",
  "await import('../high/a.ts');",
  "import '../high/a.ts';",
  "import { a } from '../index.ts';",
  "import { a } from '../../cli/a.ts';",
  "import { a } from 'simple';",
])('%s is found in a lower layer', (line) => {
  expect(upwardImports({ 'low/b.ts': line }, ['high', 'low'])).toHaveLength(1);
});
