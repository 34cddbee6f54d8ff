// Writes docs/reference.md, and lists the names that lack a comment or an example. With --missing it only lists them.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '../cli/package-root.ts';
import { referencePage } from './reference/page.ts';
import { publicApi, undocumented } from './reference/public-api.ts';

const exports = publicApi();
if (!process.argv.includes('--missing'))
  writeFileSync(join(packageRoot, 'docs/reference.md'), referencePage(exports));
const missing = undocumented(exports);
for (const line of missing) console.log(line);
process.exitCode = missing.length > 0 ? 1 : 0;
