import type { Tables } from '../schema.ts';
import type { Access } from './access.ts';
import { segmentOf } from './markup.ts';
import type { Names } from './names.ts';
import type { Parent } from './references.ts';
import type { Request } from './request.ts';
import { samplesFor } from './samples.ts';
import { isFile } from './types.ts';

/** The people who may not write, each with the answers that they should get. */
function outsidersOf({ read, write }: Access): { reads: boolean }[] {
  const stranger = {
    who: 'a stranger',
    client: 'app.client()',
    pageStatus: 303,
    jsonStatus: 401,
    reads: !read,
  };
  const user = {
    who: 'a user who is no admin',
    client: 'await signUp(app)',
    pageStatus: 403,
    jsonStatus: 403,
    reads: read !== 'admin',
  };
  if (write !== 'admin') return write ? [stranger] : [];
  return [stranger, user];
}

/** What the template of the generated test is filled with, beside the model of the code. */
export function testModelOf(
  names: Names,
  { fields, access }: Request,
  parents: Map<string, Parent>,
  tables: Tables,
): object {
  const samples = samplesFor(names.table, fields, tables, access.write !== undefined);
  const code = [
    ...samples.parentRows.flatMap(({ values }) => values),
    ...samples.sampleValues.map(({ value }) => value),
  ].join();
  const inserts = samples.parentRows.length > 0;
  const needsUser = /\buserId\b(?!:)/.test(code);
  const listed = (...items: (string | false)[]): string => items.filter(Boolean).join(', ');
  const wait = inserts || access.write ? 'await ' : '';
  const below = (segment: string): string => `\`\${path}/${segment}\``;
  const files = fields.filter(isFile).map((field) => below(segmentOf(field)));
  const checked = fields.find(({ type, optional }) => type !== 'boolean' && !optional);
  return {
    ...samples,
    needsJson: code.includes('json(n)'),
    needsFile: files.length > 0 || code.includes('save(file)'),
    counts: /\bn\b(?!:)/.test(code),
    sampleParameters: listed(inserts && 'app: TestApp', needsUser && 'userId: number'),
    sampleCall: `${inserts ? 'await ' : ''}sample(${listed(inserts && 'app', needsUser && 'client.user.id')})`,
    isAsync: wait !== '',
    await: wait,
    newWriter: `${wait}writer(await testApp(buildApp))`,
    isAdmin: access.write === 'admin',
    // A value that the test expects to be refused.
    refused: checked ? { name: checked.name, value: "''" } : { name: fields[0]?.name, value: "['a', 'b']" },
    firstUnique: fields.find(({ unique, target }) => unique && target !== names.table),
    outsiders: outsidersOf(access).map((outsider) => ({
      ...outsider,
      // Where rows have owners, a reader sees only a list of their own.
      pages:
        outsider.reads && access.owner ? `'/${names.path}'` : listed(`'/${names.path}'`, 'path', ...files),
    })),
    ownPages: listed('path', below('edit'), ...files),
    privateReferences: [...parents]
      .filter(([, { owner }]) => owner)
      .map(([name, { table }]) => ({ name, isSelf: table === names.table })),
  };
}
