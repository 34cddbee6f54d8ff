import { existsSync } from 'node:fs';
import { dirname, join, parse, posix } from 'node:path';
import { type Asset, Assets, BUILT_FOLDER } from '../../lib/static/assets.ts';
import { compilerFindings } from '../check/compiler.ts';
import { type Finding, findingOf } from '../check/finding.ts';
import { readSettings } from '../settings.ts';
import { browserEntries, builtFolder, compileBrowserCode } from './compile.ts';

const isBuilt = (name: string): boolean => name.startsWith(`${BUILT_FOLDER}/`);

/** The static files as they will be after a build. */
class AssetsAfterBuild extends Assets {
  readonly #built: string[];

  constructor(folder: string | undefined, built: string[]) {
    super(folder, false);
    this.#built = built.map((name) => `${BUILT_FOLDER}/${name}`);
  }

  override names(): string[] {
    return [...super.names().filter((name) => !isBuilt(name)), ...this.#built];
  }

  override find(path: string): Asset | undefined {
    const name = path.slice(1);
    if (!isBuilt(name)) return super.find(path);
    return this.#built.includes(name) ? { name, size: 0, modified: 0 } : undefined;
  }
}

/** The nearest tsconfig.json above a file. The app's own is for the server, and is checked already. */
function projectOf(root: string, file: string): string[] {
  const folder = dirname(file);
  if (folder === '.' || folder === file) return [];
  const project = posix.join(folder, 'tsconfig.json');
  return existsSync(join(root, project)) ? [project] : projectOf(root, folder);
}

/** Compiles and type-checks the browser code, and writes nothing. Views are checked against the `assets` given. */
export async function checkBrowserCode(
  root: string,
  staticFolder: string | undefined,
): Promise<{ assets: Assets; findings: Finding[] }> {
  if (browserEntries(root).length === 0) return { assets: new Assets(staticFolder, false), findings: [] };
  const projects = new Set(readSettings(root).client.flatMap((entry) => projectOf(root, entry)));
  const findings = (
    await Promise.all([...projects].map((project) => compilerFindings(root, project)))
  ).flat();
  let built: string[];
  try {
    builtFolder(staticFolder);
    built = [...((await compileBrowserCode(root))?.keys() ?? [])];
  } catch (error) {
    // The names that it may have, so that its tags in the layout are not reported too.
    built = browserEntries(root).flatMap((entry) => ['.js', '.css'].map((end) => parse(entry).name + end));
    const found = findingOf(error, root);
    const isRepeat = ({ place }: Finding): boolean =>
      place?.file === found.place?.file && place?.line === found.place?.line;
    if (!findings.some(isRepeat)) findings.push(found);
  }
  return { assets: new AssetsAfterBuild(staticFolder, built), findings };
}
