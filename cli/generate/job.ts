import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Script } from 'node:vm';
import { Problem } from '../../lib/problem.ts';
import { packageRoot } from '../package-root.ts';
import { Plan } from './plan.ts';
import { withImport } from './wiring.ts';
import { camelCase, wordsOf } from './words.ts';

const LINE_WIDTH = 110;
/** The options of `createApp`, each on a line of its own, and the indent of the line that closes them. */
const OPTIONS = /^([ \t]*)[^\n]*\bcreateApp\(\s*\w+\s*,\s*\{[ \t]*\n([\s\S]*?\n)?\1\}\s*\)/gm;
const USED_NAMES = ['job', 'z', 'app', 'test', 'expect', 'testApp', 'buildApp', 'undefined'];

function listLine(indent: string, items: string[]): string {
  const line = `${indent}jobs: [${items.join(', ')}],\n`;
  if (line.length <= LINE_WIDTH + 1) return line;
  return `${indent}jobs: [\n${items.map((item) => `${indent}  ${item},\n`).join('')}${indent}],\n`;
}

/** Gives `createApp` the option `jobs`, with `variable` in it. Undefined where that would take a guess. */
function withJobs(text: string, variable: string | undefined): string | undefined {
  const [call, ...others] = text.matchAll(OPTIONS);
  const [whole, outer = '', body] = call ?? [];
  if (!call || !whole || !body || others.length > 0) return undefined;
  const indent = /^[ \t]*(?=\S)/m.exec(body)?.[0] ?? `${outer}  `;
  const added = variable === undefined ? [] : [variable];
  let changed: string;
  if (new RegExp(`^${indent}['"]?jobs\\b`, 'm').test(body)) {
    if (variable === undefined) return text;
    const list = new RegExp(`^${indent}jobs: \\[([\\w$.,\\s]*)\\],?[ \\t]*\\n`, 'm').exec(body);
    if (!list) return undefined;
    const items = new Set([...(list[1]?.match(/[\w$.]+/g) ?? []), ...added]);
    changed = body.replace(list[0], () => listLine(indent, [...items]));
  } else {
    // A spread may bring its own `jobs`, which ours would replace.
    if (new RegExp(`^${indent}\\.\\.\\.`, 'm').test(body)) return undefined;
    const first = listLine(indent, added);
    changed = /,[ \t]*\n$/.test(body) ? body + first : first + body;
  }
  return text.replace(whole, () => whole.replace(body, () => changed));
}

/** Turns the queue on in src/app.ts. Given a job's variable and its file, as `./jobs/x.ts`, it lists that too. */
export function listJob(plan: Plan, variable?: string, from?: string): void {
  const imported = variable !== undefined && from !== undefined;
  const change = (text: string): string | undefined => {
    const listed = withJobs(text, variable);
    if (!listed || !imported || new RegExp(`^import \\{[^}]*\\b${variable}\\b`, 'm').test(text))
      return listed;
    const sameFile = listed
      .split('\n')
      .find((line) => /^import \{.*\} from /.test(line) && line.includes(`'${from}'`));
    if (!sameFile) return withImport(listed, variable, from);
    const names = [...(/\{(.*)\}/.exec(sameFile)?.[1] ?? '').split(','), variable].map((name) => name.trim());
    return listed.replace(
      sameFile,
      () => `import { ${names.filter(Boolean).sort().join(', ')} } from '${from}';`,
    );
  };
  const lines = [
    ...(imported ? [`import { ${variable} } from '${from}';`] : []),
    `jobs: [${variable ?? ''}], // among the options of createApp`,
  ];
  plan.edit('src/app.ts', change, lines.join('\n'));
}

function isFree(root: string, variable: string): boolean {
  try {
    // Only compiled, which fails for a reserved word.
    new Script(`'use strict'; async () => { let ${variable}; }`);
  } catch {
    return false;
  }
  const file = join(root, 'src/app.ts');
  const code = existsSync(file)
    ? readFileSync(file, 'utf8').replace(/\/\/.*|\/\*[\s\S]*?\*\/|'.*?'/g, '')
    : '';
  return !USED_NAMES.includes(variable) && !new RegExp(`(?<![\\w.])${variable}\\b`).test(code);
}

export function planJob(root: string, given: string): Plan {
  const words = wordsOf(given);
  const name = words?.join('-') ?? '';
  if (!words || !/^[a-z].{0,59}$/.test(name)) {
    throw new Problem(
      `${JSON.stringify(given)} cannot name a job. Use up to 60 letters, digits and underscores, from a letter:\n` +
        '  npm run generate job send_digest',
    );
  }
  const variable = isFree(root, camelCase(words)) ? camelCase(words) : camelCase([...words, 'job']);
  const fill = (template: string): string =>
    readFileSync(join(packageRoot, 'template/generators/job', template), 'utf8')
      .replaceAll('__variable__', variable)
      .replaceAll('__name__', name);
  const plan = new Plan(root);
  plan.create(`src/jobs/${name}.ts`, fill('job.ts.tmpl'));
  plan.create(`test/jobs/${name}.test.ts`, fill('test.ts.tmpl'));
  listJob(plan, variable, `./jobs/${name}.ts`);
  plan.note(
    `Start it from a handler: await ${variable}.enqueue(c.db, { id: 1 });\n` +
      "For a schedule, replace its input with one such as cron: '0 7 * * *'. To see the queue: npm run jobs",
  );
  return plan;
}
