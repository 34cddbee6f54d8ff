// Generated code is laid out as Biome would lay it out. A template cannot know the order or the length of names.
const LINE_WIDTH = 110;

/** Sorts alphabetically, upper case first, ignoring `type`. */
function sortKey(specifier: string): string {
  const name = specifier.replace(/^type /, '');
  return name.replace(/[a-z]/gi, (letter) => letter.toLowerCase() + (letter < 'a' ? '0' : '1'));
}

function sortedImport(line: string): string {
  return line.replace(/^import \{ (.+) \}/, (_, list: string) => {
    return `import { ${list
      .split(', ')
      .sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1))
      .join(', ')} }`;
  });
}

/** Breaks a long line at its list, after its arrow, or before each call of its chain. */
function wrapped(line: string): string[] {
  if (line.length <= LINE_WIDTH || /^\s*\/[/*]/.test(line)) return [line];
  const indent = /^ */.exec(line)?.[0] ?? '';
  const list =
    /^(import \{) (.+) (\} from .+)$/.exec(line) ??
    /^(export .*function \w+\()(.+)(\) \{)$/.exec(line) ??
    /^( *(?:\w+: (?:field\.oneOf\()?|for \(const \w+ of )\[)(.+)(\].*)$/.exec(line) ??
    /^( *c\.(?:json\(|render\('[^']+', )\{) (.+) (\}\),)$/.exec(line);
  if (list) {
    const [, start, items = '', end] = list;
    return [`${start}`, ...items.split(', ').map((item) => `${indent}  ${item},`), `${indent}${end}`];
  }
  const [, head, body] = /^( *(?:\w+: |const \w+ = )\(.*?\) =>) (.+)$/.exec(line) ?? [];
  if (head) return [head, ...wrapped(`${indent}  ${body}`)];
  const [, start, calls] = /^(.*?\bc\.db)(\..+)$/.exec(line) ?? [];
  if (!start || !calls) return [line];
  return [start, ...calls.split(/(?<=\))(?=\.\w+\()/).map((call) => `${indent}  ${call}`)];
}

export function formatCode(code: string): string {
  return code.split('\n').map(sortedImport).flatMap(wrapped).join('\n');
}
