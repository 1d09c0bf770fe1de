// Installs and builds whatever is missing or stale. It needs only Node, and keeps stdout clear for --json.
import { spawnSync } from 'node:child_process';
import { isFresh, markFresh, root } from './stamps.mjs';

/** @param {string} doing @param {string} file @param {string[]} args @returns {void} */
function run(doing, file, args) {
  console.error(`${doing}…`);
  // On Windows, npm is a batch file.
  const shell = file === 'npm' && process.platform === 'win32';
  const { status } = spawnSync(file, args, { cwd: root, stdio: ['ignore', 2, 2], shell });
  if (status === 0) return;
  console.error(`${doing} failed. Fix what is reported above, and run this again.`);
  process.exit(1);
}

if (!isFresh('install')) {
  // `npm pack --dry-run` would hand its flag down.
  const flags = [
    '--include=dev',
    '--ignore-scripts',
    '--no-dry-run',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ];
  run('Installing', 'npm', ['ci', ...flags]);
  markFresh('install');
}
if (!isFresh('build')) run('Building', process.execPath, ['scripts/build.mjs']);
