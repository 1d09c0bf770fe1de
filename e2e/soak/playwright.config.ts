import { findBrowsers } from '../../scripts/browsers.mjs';

export default {
  outputDir: '../../test-results',
  testMatch: ['driven.ts', 'by-hand.ts', 'matrix.ts'],
  // One at a time, so that the load is only what the soak makes.
  workers: 1,
  timeout: 3_600_000,
  reporter: 'list',
  // Every engine, so that a missing one fails and is seen.
  projects: Object.keys(findBrowsers()).map((name) => ({ name, grepInvert: new RegExp(`@not-${name}`) })),
};
