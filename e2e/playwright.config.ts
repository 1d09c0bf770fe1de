import { defineConfig } from '@playwright/test';
import { CHROMIUM_FLAGS, findBrowsers, findWindowBrowsers, hasDesktop } from '../scripts/browsers.mjs';
import { NO_SUGGESTIONS } from './support/profiles.js';

const browsers = findBrowsers();
const installed = (paths) => Object.keys(paths).filter((name) => paths[name]);
const except = (name) => new RegExp(`@not-${name}`);
const files = (names) => new RegExp(`\\b(${names.trim().split(/\s+/).join('|')})\\.spec`);

const OTHER_FOLDERS = ['engines/**', 'windows/**', 'tools/**', 'platform/**'];
/** The plain cases of each feature. */
const QUICK = [
  /@quick/,
  files(`npm-start docs released process shutdown saves guard pages.pages upgrades oauth providers
    using.calls streams cli dialogs library run`),
];
/** These install packages, put the server under load, or wait out a long limit. */
const SLOW = [/@slow/, files('checkout limits memory-saver ledger recipes unpacking')];
/** Each test has a context of its own, so a spare process would never be used. */
const LEAN = `${NO_SUGGESTIONS},SpareRendererForSitePerProcess`;

const headless = (name, filter) => ({ name, testIgnore: OTHER_FOLDERS, ...filter });
const driven = (filter) =>
  installed(browsers).map((name) => ({
    name,
    testDir: 'engines',
    ...filter,
    // Some things can only be made to happen through Chromium's own protocol.
    grepInvert: [except(name), ...(name === 'chromium' ? [] : [/@cdp/])],
  }));
const inWindows = ({ testMatch = undefined, testIgnore = [] }) =>
  installed(hasDesktop() ? findWindowBrowsers() : {}).map((name) => ({
    name: `${name}-window`,
    testDir: 'windows',
    testMatch,
    testIgnore: [...testIgnore, ...(name === 'chromium' ? [] : ['launching.spec.ts', 'own/**'])],
    grepInvert: except(name),
  }));

/** Each test is in exactly one of these, which scripts/test.mjs runs. */
const SUITES = {
  quick: [headless('quick', { grep: QUICK, grepInvert: SLOW })],
  more: [
    ...driven({ testMatch: ['scenarios.spec.ts', 'line.spec.ts'] }),
    ...inWindows({ testMatch: 'closing.spec.ts' }),
    headless('main', { grepInvert: [...QUICK, ...SLOW] }),
  ],
  slow: [
    headless('slow', { grep: SLOW }),
    ...driven({ testIgnore: ['scenarios.spec.ts', 'line.spec.ts'] }),
    ...inWindows({ testIgnore: ['closing.spec.ts'] }),
  ],
};
const EVERY_TEST = [headless('main', {}), ...driven({}), ...inWindows({})];

export default defineConfig({
  outputDir: '../test-results',
  fullyParallel: true,
  forbidOnly: true,
  // More than there are cores, since most tests spend their time waiting.
  workers: process.env.LASTTAB_SUITE === 'slow' ? 3 : 4,
  timeout: 90_000,
  expect: { timeout: 30_000 },
  reporter: 'dot',
  use: { launchOptions: { executablePath: browsers.chromium, args: [...CHROMIUM_FLAGS, LEAN] } },
  projects: SUITES[process.env.LASTTAB_SUITE] ?? EVERY_TEST,
});
