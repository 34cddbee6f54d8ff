import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { createTar } from 'nanotar';
import type { Files } from './own-package.ts';

export const TARBALL_FOLDER = 'package/';

const MAX_NAME_BYTES = 100;

/** Two empty blocks. nanotar leaves them out when the files happen to fill its last record. */
const END_OF_ARCHIVE = Buffer.alloc(1024);

export interface Runtime {
  version: string;
  /** Where the tarball goes in an app. The name changes with the content, so no cache can serve a stale one. */
  path: string;
  tarball: Buffer;
}

export function versionOf(files: Files): string {
  return JSON.parse(String(files.get('package.json'))).version;
}

/** The order, owner and time are fixed, so that the same files always give the same bytes. */
function archive(files: Files): Buffer {
  const entries = [...files]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([path, data]) => ({ name: TARBALL_FOLDER + path, data }));
  // nanotar would cut such a name short.
  const tooLong = entries.find(({ name }) => Buffer.byteLength(name) > MAX_NAME_BYTES);
  if (tooLong) throw new Error(`${tooLong.name} is too long a name for a tarball. Shorten it.`);
  const attrs = { mode: '644', uid: 0, gid: 0, mtime: Date.UTC(2000, 0) };
  return Buffer.concat([createTar(entries, { attrs }), END_OF_ARCHIVE]);
}

/** Packs a package's files as a tarball that package managers install. */
export function packRuntime(files: Files): Runtime {
  const tar = archive(files);
  const version = versionOf(files);
  const hash = createHash('sha256').update(tar).digest('hex').slice(0, 10);
  // Left uncompressed: git compresses it anyway, and can then store an upgrade as a small difference.
  const tarball = gzipSync(tar, { level: 0 });
  return { version, path: `vendor/simple-${version}-${hash}.tgz`, tarball };
}
