import { join } from 'node:path';
import { findEsbuild } from '../build/esbuild.ts';
import type { Finding } from '../check/finding.ts';
import { EXAMPLE, scriptFile, scriptNames } from './files.ts';

/** The scripts that have no default export. Their types and syntax are checked with the rest of src/. */
export async function scriptFindings(root: string): Promise<Finding[]> {
  const findings: Finding[] = [];
  for (const file of scriptNames(root).map(scriptFile)) {
    const result = await findEsbuild(root)
      ?.build({
        entryPoints: [join(root, file)],
        format: 'esm',
        write: false,
        metafile: true,
        logLevel: 'silent',
      })
      .catch(() => undefined);
    const [output] = Object.values(result?.metafile.outputs ?? {});
    if (!output || output.exports.includes('default')) continue;
    findings.push({
      place: { file, line: 1 },
      message: 'This script has no default export.',
      notes: [`Write: ${EXAMPLE}`, 'If it is not a script, start its name with _.'],
      level: 'strict',
    });
  }
  return findings;
}
