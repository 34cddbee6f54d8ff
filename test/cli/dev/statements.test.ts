import { expect, test } from 'vitest';
import { Statements } from '../../../cli/dev/statements.ts';

function split(text) {
  const statements = new Statements();
  return [...text.split('\n').flatMap((line) => statements.add(line)), statements.take()].filter(Boolean);
}

test.each([
  "const q = db.deleteFrom('t')\n  .where('id', '=', 1);",
  "await db.deleteFrom('t') // all;\n\n// only one\n/* of\nthem; */\n.where('id', '=', 1)\n?.execute()",
  'const n = 1\n+ 2\n- 3\n* 4\n/ 5\n% 6',
  'const ok = a\n&& b\n|| c\n=== d\n!== e\n? f\n: g',
  'const a = 1\n, b = 2',
  'a\ninstanceof B',
  'const first = rows\n  [0]',
  'const made = make\n  (1)',
  'const query = sql\n  `select 1`',
  'if (a) b();\nelse if (c) d();\n\nelse {\n  e();\n}',
  'try { a() }\ncatch { b() }\nfinally { c() }',
  'for (const a of b)\nc(a)',
  'const text = `a;\n\n// b\n/* c\nd`',
  '{ a: 1, b: 2 }',
])('one statement: %j', (code) => {
  expect(split(`before\n${code}\nafter`)).toEqual(['before', code, 'after']);
});

test.each(['(await b).rows', '[1].length', '`b`', '/b/.test(c)', '++b', '!b', '.5', 'index', 'elsewhere'])(
  'a line starts a new one: %s',
  (line) => expect(split(`a\n${line}`)).toEqual(['a', line]),
);

test('a statement that ends in a semicolon does not wait for the next line', () => {
  expect(new Statements().add('await work();')).toEqual(['await work();']);
});

test('a mistake in a later line keeps the start of its statement from running', () => {
  expect(split('remove()\n  .where(,)\nnext')).toEqual(['remove()\n  .where(,)\nnext']);
});
