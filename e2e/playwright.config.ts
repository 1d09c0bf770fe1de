import { defineConfig } from '@playwright/test';
import { CHROMIUM_FLAGS, findBrowsers, findWindowBrowsers, hasDesktop } from '../scripts/browsers.mjs';

const browsers = findBrowsers();
const installed = (paths) => Object.keys(paths).filter((name) => paths[name]);
/** The table of scenarios in disguise takes long, and is left to a full run. */
const QUICK = process.env.LASTTAB_ALL_BROWSERS ? [] : [/@disguised/];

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
    {
      name: 'main',
      testIgnore: [
        'tools/**',
        'platform/**',
        'engines.spec.ts',
        'worker.spec.ts',
        'window.spec.ts',
        'hands.spec.ts',
        'hidden-tabs.spec.ts',
        'browser-limits.spec.ts',
        'matrix*.spec.ts',
        'open-tabs.spec.ts',
      ],
    },
    ...(hasDesktop() ? [{ name: 'window', testMatch: 'window.spec.ts' }] : []),
    ...installed(browsers).map((name) => ({
      name,
      testMatch: ['engines.spec.ts', 'worker.spec.ts', 'matrix.spec.ts', 'open-tabs.spec.ts'],
      // Some things can only be made to happen through Chromium's own protocol.
      grepInvert: [...QUICK, new RegExp(`@not-${name}`), ...(name === 'chromium' ? [] : [/@cdp/])],
    })),
    ...installed(hasDesktop() ? findWindowBrowsers() : {}).map((name) => ({
      name: `${name}-window`,
      testMatch: ['hands.spec.ts', 'hidden-tabs.spec.ts', 'browser-limits.spec.ts', 'matrix-by-hand.spec.ts'],
      grepInvert: new RegExp(`@not-${name}`),
    })),
  ],
});
