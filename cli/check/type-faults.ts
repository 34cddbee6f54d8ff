import type { View } from '../../lib/views/nodes.ts';
import { existingTables } from '../generate/schema.ts';
import { readSettings } from '../settings.ts';
import { compilerFindings } from './compiler.ts';
import type { Finding } from './finding.ts';
import type { AppMessages } from './messages.ts';
import { queryFaults } from './query-faults.ts';
import { renderFaults } from './render-faults.ts';
import { viewTypes } from './view-types.ts';
import { saveTypes } from './write-types.ts';

interface Sources {
  /** The generated types of the database. */
  tables: string;
  views: View[];
  messages: AppMessages;
}

async function compiled(root: string, { views, messages }: Sources): Promise<Finding[]> {
  const errors = await compilerFindings(root);
  if (errors.length === 0) return [];
  const tables = [...(await existingTables(root)).values()];
  const names = views.map(({ name }) => name);
  const inViews = errors.map((error) => renderFaults(error, names, messages));
  const others = errors.filter((_, at) => inViews[at]?.length === 0);
  return [...inViews.flat(), ...queryFaults(others, tables, root)];
}

/**
 * Writes the generated types, and gives what the compiler finds. An app that is not strict is compiled with the
 * strict types too, for their warnings, but only its own types decide what is an error, and only they are left.
 */
export async function typeFaults(root: string, sources: Sources): Promise<Finding[]> {
  const { tables, views, messages } = sources;
  const save = (strict: boolean): void =>
    saveTypes(root, [tables, viewTypes(views, { strict, messages })].filter(Boolean));
  const { strict } = readSettings(root);
  save(true);
  const all = await compiled(root, sources).finally(() => strict || save(false));
  if (strict || all.every(({ level }) => level === 'strict')) return all;
  const errors = await compiled(root, sources);
  return [...errors, ...all.filter(({ level }) => level === 'strict')];
}
