// Wine's PowerShell prints nothing. Preloaded into lasttab, this answers its listing of processes from wmic instead.
const childProcess = require('node:child_process');
const { openSync, readFileSync } = require('node:fs');

const { execFile, execFileSync } = childProcess;

function listing() {
  // Not a pipe: after an idle spell wmic starts Wine's desktop, which would inherit it and hold it open.
  const stdio = ['ignore', openSync('processes.txt', 'w'), 'ignore'];
  execFileSync('wmic', ['process', 'get', 'Name,ParentProcessId,ProcessId'], { stdio });
  const rows = readFileSync('processes.txt', 'utf16le').matchAll(/^(\S.*?) +(\d+) +(\d+)/gm);
  return [...rows].map(([, name, parent, pid]) => `${pid} ${parent} 1 ${name}|\r\n`).join('');
}

childProcess.execFile = (file, args, options, done) => {
  if (!/Win32_Process +\|/.test(args.at(-1))) return execFile(file, args, options, done);
  setImmediate(() => done(null, listing()));
  return {};
};
