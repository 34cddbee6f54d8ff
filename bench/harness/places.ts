import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const BENCH = fileURLToPath(new URL('..', import.meta.url));
export const CHECKOUT = join(BENCH, '..');
/** Inside the checkout, so that the peers find their own packages and its compiled better-sqlite3. */
export const COMPILED = join(BENCH, 'dist');
/** Installs run no scripts here, so the program is taken from the package of its platform. */
export const BUN = join(
  BENCH,
  `node_modules/@oven/bun-linux-${process.arch === 'arm64' ? 'aarch64' : 'x64'}/bin/bun`,
);
export const PROFILES = join(BENCH, 'profiles');
export const PROFILE_IN_PROGRESS = join(PROFILES, 'latest.cpuprofile');
