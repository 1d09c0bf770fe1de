import { defineConfig } from '@playwright/test';
import { CHROMIUM_FLAGS, findBrowsers, hasDesktop } from '../scripts/browsers.mjs';

const browsers = findBrowsers();

export default defineConfig({
  outputDir: '../test-results',
  fullyParallel: true,
  forbidOnly: true,
  workers: 2,
  timeout: 90_000,
  expect: { timeout: 30_000 },
  reporter: 'dot',
  use: { launchOptions: { executablePath: browsers.chromium, args: CHROMIUM_FLAGS } },
  projects: [
    { name: 'main', testIgnore: ['engines.spec.ts', 'window.spec.ts'] },
    ...(hasDesktop() ? [{ name: 'window', testMatch: 'window.spec.ts' }] : []),
    ...Object.entries(browsers)
      .filter(([, path]) => path)
      .map(([name]) => ({
        name,
        testMatch: 'engines.spec.ts',
        // Some things can only be made to happen through Chromium's own protocol.
        grepInvert: name === 'chromium' ? undefined : /@cdp/,
      })),
  ],
});
