const LINE_WIDTH = 110;

/** Sorts alphabetically, upper case first, ignoring `type`. */
function sortKey(specifier: string): string {
  const name = specifier.replace(/^type /, '');
  return name.replace(/[a-z]/gi, (letter) => letter.toLowerCase() + (letter < 'a' ? '0' : '1'));
}

/** Sorts the names in each import and wraps a long one, as Biome would. A template cannot know their order. */
export function tidyImports(code: string): string {
  return code.replace(/^import \{ (.+) \} (from '.+';)$/gm, (_, list: string, from: string) => {
    const names = list.split(', ').sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
    const line = `import { ${names.join(', ')} } ${from}`;
    if (line.length <= LINE_WIDTH) return line;
    return `import {\n${names.map((name) => `  ${name},\n`).join('')}} ${from}`;
  });
}
