import { readFileSync } from 'node:fs';
import { dirname, resolve } from 'node:path';

const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(?:function|class|interface|type|const) (\w+)/;
// What an app cannot use: hidden members, and those keyed by the runtime's own symbols.
const HIDDEN = /^ {4}(?:private|protected|#private|readonly \[[A-Z]+\])/;
// Types that compute other types are held to their results by the tests in test/types and test/views.
const MACHINERY = /^type .*\binfer /;

function statementsOf(file) {
  const text = readFileSync(file, 'utf8').replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, '');
  return text.split(/\n(?=[a-z])/).map((statement) => statement.trimEnd());
}

/** The names that a file imports or re-exports, each with the file or package that it comes from. */
function linksOf(file) {
  return statementsOf(file).flatMap((statement) => {
    const [, kind, list, from] = /^(import|export) (?:type )?(\*|\{.*\}) from '(.+)'/.exec(statement) ?? [];
    if (!from) return [];
    const target = from.startsWith('.')
      ? resolve(dirname(file), from.replace(/\.[jt]s$/, '.d.ts'))
      : undefined;
    if (list === '*') return linksOf(target).filter((link) => link.kind === 'export');
    return list
      .slice(1, -1)
      .split(',')
      .map((item) => {
        const [name, alias = name] = item
          .trim()
          .replace(/^type /, '')
          .split(' as ');
        return {
          kind,
          name,
          alias,
          from,
          target,
          isType: /^\w+ type /.test(statement) || /^\s*type /.test(item),
        };
      });
  });
}

/** The declarations of an entry point's exports, and of every type of ours that those mention. */
export function surfaceOf(entry, shownElsewhere = '') {
  const found = new Map();
  const visit = (file, name, constructible = false) => {
    if (found.has(`${name} ${file}`)) return;
    const own = statementsOf(file).filter((statement) => DECLARATION.exec(statement)?.[1] === name);
    if (own.length === 0) {
      const link = linksOf(file).find(({ alias }) => alias === name);
      if (link?.target) visit(link.target, link.name, constructible);
      return;
    }
    const text = own
      .join('\n')
      .replace(/^(?:export )?(?:declare )?/gm, '')
      .split(/\n(?= {4}[^ }]|\})/)
      .filter((member) => !HIDDEN.test(member) && (constructible || !member.startsWith('    constructor')))
      .join('\n');
    if (MACHINERY.test(text)) return;
    found.set(`${name} ${file}`, text);
    for (const [, from, other] of text.matchAll(/import\(["'](\..+?)["']\)\.(\w+)/g)) {
      visit(resolve(dirname(file), from.replace(/\.[jt]s$/, '.d.ts')), other);
    }
    for (const [, type, value] of text.matchAll(/\b([A-Z]\w*)|typeof (\w+)/g)) visit(file, type ?? value);
  };
  const exported = linksOf(entry).filter(({ kind }) => kind === 'export');
  for (const { target, name, isType } of exported) if (target && !isType) visit(target, name, true);
  for (const { target, name } of exported) if (target) visit(target, name);
  const names = exported.map(
    ({ alias, isType, target, from }) => `${isType ? 'type ' : ''}${alias}${target ? '' : ` (${from})`}`,
  );
  const declarations = [...found.keys()]
    .sort()
    .map((key) => found.get(key).replace(/import\(["']\..+?["']\)\./g, ''));
  return `# Exports\n\n${names.sort().join('\n')}\n\n# Declarations\n\n${declarations.filter((each) => !shownElsewhere.includes(each)).join('\n\n')}\n`;
}
