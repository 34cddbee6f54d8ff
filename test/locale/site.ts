import { createApp } from 'simple';
import { testApp } from 'simple/testing';
import { type Files, folderWith } from '../views/folder.ts';

/** An app on a loopback port whose root holds these files. */
export function siteIn(files: Files, setUp, options = {}) {
  const root = folderWith(files);
  return testApp(async (config) => {
    const app = await createApp({ ...config, root }, { views: 'views', ...options });
    setUp(app);
    return app;
  });
}
