import { closeSync, openSync, readSync, statSync } from 'node:fs';
import type { EngineName } from '../../lib/db/engine.ts';
import { Problem } from '../../lib/problem.ts';

export function kindOf(file: string): EngineName | undefined {
  const head = Buffer.alloc(16);
  const descriptor = openSync(file, 'r');
  try {
    readSync(descriptor, head);
  } finally {
    closeSync(descriptor);
  }
  const text = head.toString('latin1');
  return text === 'SQLite format 3\0' ? 'sqlite' : text.startsWith('PGDMP') ? 'postgres' : undefined;
}

/** Refuses a file that is not a backup for this engine. An empty file would pass as an empty database. */
export function requireBackup(file: string, engine: EngineName): void {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new Problem(`There is no file ${file}. Name one that \`npm run db backup\` wrote.`);
  }
  const kind = kindOf(file);
  if (kind === engine) return;
  throw new Problem(
    {
      sqlite: `${file} is a SQLite database, but DATABASE_URL names PostgreSQL. To move its data there, point DATABASE_URL at the file and run: npm run db copy <url>`,
      postgres: `${file} is a PostgreSQL backup, but DATABASE_URL names SQLite. Set DATABASE_URL to the server first.`,
      none: `${file} is not a backup. Name a file that \`npm run db backup\` wrote, unpacked if it was compressed.`,
    }[kind ?? 'none'],
  );
}
