import { defineConfig } from '@playwright/test';
import { CHROMIUM_FLAGS, findBrowsers, findWindowBrowsers, hasDesktop } from '../scripts/browsers.mjs';
import { NO_SUGGESTIONS } from './support/profiles.js';

const browsers = findBrowsers();
const installed = (paths) => Object.keys(paths).filter((name) => paths[name]);
const except = (name) => new RegExp(`@not-${name}`);
/** The table of scenarios in disguise takes long, and is left to a full run. */
const QUICK = process.env.LASTTAB_ALL_BROWSERS ? [] : [/@disguised/];

const OTHER_SUITES = ['engines/**', 'windows/**', 'tools/**', 'platform/**'];
/** These install packages, put the server under load, or wait out a long limit. */
const SLOW = /@slow|(checkout|limits|memory-saver|ledger)\.spec/;
/** Each test has a context of its own, so a spare process would never be used. */
const LEAN = `${NO_SUGGESTIONS},SpareRendererForSitePerProcess`;

/** `npm test`: what needs only Node and a headless Chromium, and is quick. */
const main = { name: 'main', testIgnore: OTHER_SUITES, grepInvert: SLOW };

/** `npm run test:engines`: the slow rest of those, and the scenarios under each engine's driver and in its real window. */
const engines = [
  { name: 'slow', testIgnore: OTHER_SUITES, grep: SLOW },
  ...installed(browsers).map((name) => ({
    name,
    testDir: 'engines',
    // Some things can only be made to happen through Chromium's own protocol.
    grepInvert: [...QUICK, except(name), ...(name === 'chromium' ? [] : [/@cdp/])],
  })),
  ...installed(hasDesktop() ? findWindowBrowsers() : {}).map((name) => ({
    name: `${name}-window`,
    testDir: 'windows',
    testIgnore: name === 'chromium' ? [] : ['launching.spec.ts', 'own/**'],
    grepInvert: except(name),
  })),
];

export default defineConfig({
  outputDir: '../test-results',
  fullyParallel: true,
  forbidOnly: true,
  // More than there are cores, since most tests spend their time waiting.
  workers: process.env.LASTTAB_SUITE === 'engines' ? 3 : 4,
  timeout: 90_000,
  expect: { timeout: 30_000 },
  reporter: 'dot',
  use: { launchOptions: { executablePath: browsers.chromium, args: [...CHROMIUM_FLAGS, LEAN] } },
  projects: { main: [main], engines }[process.env.LASTTAB_SUITE] ?? [main, ...engines],
});
