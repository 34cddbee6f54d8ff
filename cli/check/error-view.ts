// No line of an app renders its error view, so `check` writes one for the compiler to see.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { ErrorPageData } from '../../lib/errors/reply.ts';
import { APP_ENTRY } from '../build/app-bundle.ts';
import { type Finding, strictOnly } from './finding.ts';

const CALL_FILE = '.simple/error-view.ts';
const DATA: ErrorPageData = { status: 500, title: '', pageTitle: '', message: '' };

/** Writes the call, and gives an interface for the generated types that brings it into the app's program. */
export function writeErrorViewCall(root: string, view: string): string {
  const call = `c.render(${JSON.stringify(view)}, ${JSON.stringify(DATA)})`;
  const source = `import type { Context } from 'simple';\n\nexport const show = (c: Context): unknown => ${call};\n`;
  mkdirSync(dirname(join(root, CALL_FILE)), { recursive: true });
  writeFileSync(join(root, CALL_FILE), source);
  return "interface ErrorViewCall {\n  module: typeof import('./error-view.js');\n}";
}

export function removeErrorViewCall(root: string): void {
  rmSync(join(root, CALL_FILE), { force: true });
}

/** Rewords a finding that comes from that call, so that it names no generated file. Any other is left as it is. */
export function asErrorViewFault(finding: Finding, root: string): Finding {
  if (finding.place?.file === CALL_FILE) {
    const lines = readFileSync(join(root, APP_ENTRY), 'utf8').split('\n');
    const line = Math.max(lines.findIndex((text) => text.includes('errorPages')) + 1, 1);
    return strictOnly({ ...finding, place: { file: APP_ENTRY, line } });
  }
  const others = finding.notes.filter((note) => !note.includes(CALL_FILE));
  if (others.length === finding.notes.length) return finding;
  const note = `rendered as the error page, which is given only c.locals and ${Object.keys(DATA).join(', ')}`;
  return strictOnly({ ...finding, notes: [...others, note] });
}
