// Compares two snapshots by what an app can write: exports, their members, and the keys reached through those.
// The names of types that are not exported do not count, since no app can import them.

const DECLARED = /^(?:abstract )?(?:function|class|interface|type|const) (\w+)/;
const KEY = /^ +(?:(?:abstract|readonly|get|static) )*(\w+)\??[:(<].*[;{[]$/gm;

function parse(snapshot) {
  const [exports, declarations] = snapshot.replace('# Exports\n\n', '').split('\n\n# Declarations\n\n');
  return { exports: exports.split('\n').map((line) => line.replace(/ \(.*/, '')), declarations };
}

const nameOf = (line) => line.replace(/^type /, '');
const matches = (text, pattern) => Array.from(text.matchAll(pattern), (match) => match[1]);

/** Paths such as `Context.mail` and `Context.mail.send`. Types in `exported` have paths of their own. */
function pathsIn(declarations, exported) {
  const blocks = declarations.trim().split('\n\n');
  const declared = (name) => blocks.filter((block) => DECLARED.exec(block)?.[1] === name).join('\n');
  const internalTypes = (text) =>
    matches(text, /\b([A-Z]\w*|(?<=typeof )\w+)/g).filter((name) => !exported.includes(name));

  function withTypes(text, seen = new Set()) {
    const unseen = internalTypes(text).filter((name) => !seen.has(name) && seen.add(name));
    return [text, ...unseen.map((name) => withTypes(declared(name), seen))].join('\n');
  }

  function membersOf(name, seen = new Set([name])) {
    const parts = declared(name).split(/\n(?= {4}[^ }\]]|\S)/);
    const members = parts.filter((part) => part.startsWith(' '));
    const outline = parts.filter((part) => !part.startsWith(' ')).join('\n');
    const bases = [...matches(outline, /^(?:class|interface) .*\bextends (\w+)/g), ...internalTypes(outline)];
    return [
      ...members,
      ...bases.filter((base) => !seen.has(base) && seen.add(base)).flatMap((base) => membersOf(base, seen)),
    ];
  }

  return exported.flatMap((name) =>
    membersOf(name).flatMap((member) => {
      const text = withTypes(member);
      const keys = matches(text, KEY);
      const isNamed = /^ +[\w ]+\??[:(<]/.test(member);
      const path = isNamed && keys.length > 0 ? `${name}.${keys.shift()}` : name;
      return [path, ...[...keys, ...matches(text, /('[\w-]+')/g)].map((key) => `${path}.${key}`)];
    }),
  );
}

/** What the `released` snapshots offer and the `current` ones do not. Each is a list with one per entry point. */
export function lostNames(released, current) {
  const [before, now] = [released.map(parse), current.map(parse)];
  // A value must stay a value. A type may become one.
  const lostExports = before.flatMap(({ exports }, at) =>
    exports.filter((line) => !now[at].exports.includes(line) && !now[at].exports.includes(nameOf(line))),
  );
  const exported = before.flatMap(({ exports }) => exports.map(nameOf));
  const paths = (entries) =>
    new Set(pathsIn(entries.map(({ declarations }) => declarations).join('\n'), exported));
  const kept = paths(now);
  return [...lostExports, ...[...paths(before)].filter((path) => !kept.has(path))];
}
