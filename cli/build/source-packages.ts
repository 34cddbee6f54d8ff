import { existsSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join, sep } from 'node:path';
import type { OnResolveArgs, Plugin, PluginBuild } from 'esbuild';
import { packageFolder, packageOf } from './manifest.ts';
import { relativeUrl } from './source-location.ts';

const TYPESCRIPT = /(?<!\.d)\.[cm]?tsx?$/;

/** A quick test, which spares most packages the slow one. */
function mayBeTypeScript(specifier: string, folder: string): boolean {
  if (TYPESCRIPT.test(specifier) || !folder.split(sep).includes('node_modules')) return true;
  const manifest = join(folder, 'package.json');
  return existsSync(manifest) && /(?<!\.d)\.[cm]?tsx?"/.test(readFileSync(manifest, 'utf8'));
}

/** The file that an import names. It takes a build of its own, because the main one resolves no packages. */
async function resolveFile(
  esbuild: PluginBuild['esbuild'],
  { path, kind, resolveDir }: OnResolveArgs,
): Promise<string> {
  let file = '';
  const resolver: Plugin = {
    name: 'resolver',
    setup({ onStart, resolve }) {
      onStart(async () => {
        file = (await resolve(path, { kind, resolveDir })).path;
      });
    },
  };
  const options = { bundle: true, write: false, platform: 'node', logLevel: 'silent' } as const;
  await esbuild.build({ ...options, conditions: [], stdin: { contents: '' }, plugins: [resolver] });
  return file;
}

/** Compiles with the app a package that exports TypeScript, as in a workspace. Node could not load it. */
export function sourcePackages(root: string, outfile: string): Plugin {
  return {
    name: 'source-packages',
    setup({ onResolve, esbuild }) {
      onResolve({ filter: /^[@\w]/ }, async (args) => {
        if (args.kind === 'entry-point' || isBuiltin(args.path)) return undefined;
        const name = packageOf(args.path);
        const folder = packageFolder(name, args.resolveDir);
        if (!folder) return undefined;
        // Such a package can have dependencies that the app cannot reach by name.
        const reachable = folder === packageFolder(name, root);
        if (reachable && !mayBeTypeScript(args.path, folder)) return undefined;
        const file = await resolveFile(esbuild, args);
        if (!file.startsWith(folder + sep)) return undefined;
        if (TYPESCRIPT.test(file)) return { path: file };
        return reachable ? undefined : { path: relativeUrl(dirname(outfile), file), external: true };
      });
    },
  };
}
