// Wine's taskkill has no /T. Preloaded into lasttab, this puts a copy of Node in its place, and is then that program.
const { execFileSync } = require('node:child_process');
const { copyFileSync, mkdirSync, openSync, readFileSync, writeSync } = require('node:fs');
const { basename } = require('node:path');

if (basename(process.execPath) === 'taskkill.exe') {
  const [, pid] = /T \/F \/PID (\d+)$/.exec(process.argv.join(' '));
  // Not a pipe: after an idle spell wmic starts Wine's desktop, which would inherit it and hold it open.
  const stdio = ['ignore', openSync('processes.txt', 'w'), 'ignore'];
  execFileSync('wmic', ['process', 'get', 'ParentProcessId,ProcessId'], { stdio });
  const table = readFileSync('processes.txt', 'utf16le');
  const tree = new Set([pid]);
  for (const member of tree)
    for (const [, child] of table.matchAll(new RegExp(`^${member} +(\\d+)`, 'gm'))) tree.add(child);
  for (const member of tree) {
    try {
      process.kill(Number(member));
    } catch {
      // It went with its parent.
    }
  }
  writeSync(1, 'SUCCESS');
  process.exit(0);
} else if (basename(process.argv[1]) === 'cli.js') {
  mkdirSync('System32');
  copyFileSync(process.execPath, 'System32/taskkill.exe');
  Object.assign(process.env, { SystemRoot: process.cwd(), NODE_OPTIONS: `-r ${JSON.stringify(__filename)}` });
}
