// `npm test`, `test:more` and `test:slow`: gets a Chromium if there is none, runs that suite, and names what could not run.
import './ready.mjs';
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { root } from './stamps.mjs';

// Imported late, since it needs what `ready` installs.
const { findBrowsers, findWindowBrowsers, hasDesktop, which } = await import('./browsers.mjs');
const VITEST = 'node_modules/vitest/vitest.mjs';
const PLAYWRIGHT = 'node_modules/@playwright/test/cli.js';

/** @param {string} file @param {string[]} args @returns {boolean} */
function run(file, ...args) {
  return spawnSync(file, args, { cwd: root, stdio: 'inherit' }).status === 0;
}

/** @param {string} message @returns {never} */
function fail(message) {
  console.error(message);
  process.exit(1);
}

for (const name of ['LASTTAB_CHROMIUM', 'LASTTAB_FIREFOX']) {
  const path = process.env[name];
  if (path !== undefined && !existsSync(path))
    fail(`${name} is "${path}", which does not exist. Correct or unset it.`);
}
if (!findBrowsers().chromium) {
  console.error('No Chrome or Chromium was found. Getting one…');
  const downloaded = run(process.execPath, PLAYWRIGHT, 'install', '--no-shell', 'chromium');
  if (!downloaded && process.getuid?.() === 0 && which('apt-get') && run('apt-get', 'update')) {
    run('apt-get', 'install', '-y', '--no-install-recommends', 'chromium');
  }
}
const found = findBrowsers();
if (!found.chromium) {
  fail(
    'The tests need Chrome or Chromium. Install one (Debian: sudo apt-get install chromium), or set LASTTAB_CHROMIUM to its path.',
  );
}

const [suite, ...args] = process.argv.slice(2);
const missing = [
  !found.firefox && 'Firefox (install firefox-esr, or set LASTTAB_FIREFOX)',
  !found.webkit && 'WebKit (install webkit2gtk-driver and xvfb)',
  !findWindowBrowsers().webkit && 'WebKit in a real window (install libwebkit2gtk-4.1-0)',
  !hasDesktop() && 'real windows (install xvfb, xdotool, openbox, x11-utils, zenity and xdg-utils)',
].filter((what) => what && suite !== 'quick');
if (missing.length > 0 && process.env.LASTTAB_ALL_BROWSERS)
  fail(`Required but missing: ${missing.join('; ')}.`);

if (!(process.platform === 'linux' && process.getuid?.() === 0) && suite === 'more')
  missing.push('other users of the machine (run the tests as root, on Linux)');

/** @param {string[]} filter @returns {boolean} */
const playwright = (...filter) => run(process.execPath, PLAYWRIGHT, 'test', '--config', 'e2e', ...filter);
/** @returns {boolean} */
const unitTests = () =>
  run(
    process.execPath,
    VITEST,
    'run',
    '--root=.',
    '--testTimeout=60000',
    '--reporter=dot',
    '--pool=threads',
    '--maxWorkers=100%',
    '.test.ts',
  );

// A filter chooses among all the tests, whichever suite they are in.
if (args.length > 0) process.exit(playwright(...args) ? 0 : 1);

process.env.LASTTAB_SUITE = suite;
const passed =
  suite === 'quick'
    ? [unitTests(), playwright()]
    : // A few cases race one of the browser's own time limits, and get the machine to themselves.
      [
        playwright('--grep=@alone', '--workers=1', '--pass-with-no-tests'),
        playwright('--grep-invert=@alone'),
      ];
for (const what of missing) console.error(`NOT TESTED: ${what}`);
if (suite === 'quick')
  console.error('The rarer cases, Firefox, WebKit and real windows are run by: npm run test:more');
process.exit(passed.every(Boolean) ? 0 : 1);
