import { existsSync } from 'node:fs';
import { join } from 'node:path';

export type Manager = 'npm' | 'pnpm' | 'yarn' | 'bun';

interface ManagerSettings {
  lockfiles: string[];
  /** What installs everything and writes the lockfile, even where CI is set. */
  install: string[];
  installInCi: string;
}

export const MANAGERS: Record<Manager, ManagerSettings> = {
  npm: {
    lockfiles: ['package-lock.json'],
    install: ['install', '--include=dev', '--no-audit', '--no-fund'],
    installInCi: 'npm ci',
  },
  pnpm: {
    lockfiles: ['pnpm-lock.yaml'],
    install: ['install', '--no-frozen-lockfile'],
    installInCi: 'npm install --global pnpm && pnpm install --frozen-lockfile',
  },
  yarn: { lockfiles: ['yarn.lock'], install: ['install'], installInCi: 'yarn install --frozen-lockfile' },
  bun: {
    lockfiles: ['bun.lock', 'bun.lockb'],
    install: ['install'],
    installInCi: 'npm install --global bun && bun install --frozen-lockfile',
  },
};

const NAMES = Object.keys(MANAGERS) as Manager[];

/** The package manager that started this process; npm where none did. */
export function startingManager(): Manager {
  return NAMES.find((name) => process.env.npm_config_user_agent?.startsWith(`${name}/`)) ?? 'npm';
}

/** The package managers whose lockfiles an app has. */
export function managersOf(root: string): Manager[] {
  return NAMES.filter((name) => MANAGERS[name].lockfiles.some((file) => existsSync(join(root, file))));
}
