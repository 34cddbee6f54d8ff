import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { dockerPatterns, planDocker } from '../../../cli/generate/docker.ts';
import { scratchFolder } from '../../e2e/support/app.ts';

function dockerfileFor(files, manifest = {}) {
  const root = scratchFolder();
  onTestFinished(() => rmSync(root, { recursive: true }));
  const usual = { engines: { node: '22.x' }, dependencies: { simple: 'file:vendor/simple-0.1.0.tgz' } };
  writeFileSync(join(root, 'package.json'), JSON.stringify({ ...usual, ...manifest }));
  for (const file of files) writeFileSync(join(root, file), '');
  return planDocker(root).created.get('Dockerfile');
}

test("the image has the app's Node, and what the install reads is copied before it", () => {
  const devDependencies = { tools: 'file:./local/my tools' };
  const dockerfile = dockerfileFor(['pnpm-lock.yaml', 'pnpm-workspace.yaml'], { devDependencies });
  expect(dockerfile).toContain('ARG RUN_IMAGE=node:22-slim\n');
  expect(dockerfile).toContain(
    'COPY package.json pnpm-lock.yaml pnpm-workspace.yaml ./\nCOPY vendor vendor\n' +
      'COPY ["local/my tools","local/my tools"]\nRUN npm install --global pnpm && pnpm install',
  );
});

test.each([
  [[], {}, 'Run npm install first'],
  [['package-lock.json', 'yarn.lock'], {}, 'both npm and yarn'],
  [['bun.lock'], {}, 'npm, pnpm or Yarn 1'],
  [['package-lock.json'], { dependencies: { shared: 'file:../shared' } }, 'outside the app'],
])('%j and %j are refused', (files, manifest, message) => {
  expect(() => dockerfileFor(files, manifest)).toThrow(message);
});

test("git's patterns keep their reach in .dockerignore", () => {
  expect(dockerPatterns('# keys\n*.pem\n\n/tls/\nlogs/\ndocs/draft\n!keep.pem\n')).toEqual([
    '**/*.pem',
    'tls',
    '**/logs',
    'docs/draft',
    '!**/keep.pem',
  ]);
});
