import type { BuildApp } from '../app/app.ts';
import { partsOf } from '../app/parts.ts';
import { loadConfig } from '../config/load.ts';
import { isPostgresUrl } from '../db/url.ts';
import { createLogger } from '../log/logger.ts';
import { failToStart } from './failure.ts';

/**
 * A platform's release phase: checks the settings, builds the app and migrates, while the old release still
 * serves. It exits with 1 on a failure, and the platform then keeps the old release.
 */
export async function release(buildApp: BuildApp): Promise<never> {
  try {
    const config = loadConfig();
    if (isPostgresUrl(config.databaseUrl)) {
      const app = await buildApp(config);
      partsOf(app);
      const applied = await app.migrate();
      app.log.info({ applied: applied.length }, 'the database is ready for this release');
      await app.close();
    } else {
      // Most platforms run this phase without the volume, and buildApp might open the file.
      createLogger(config.logLevel, false).info('SQLite is migrated when the app starts');
    }
  } catch (error) {
    await failToStart(error);
  }
  process.exit(0);
}
