import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: { tsconfigPaths: true },
  // Each test migrates a database of its own, which can take seconds on PostgreSQL.
  test: { testTimeout: 30_000 },
});
