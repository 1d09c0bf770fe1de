// Runs a Windows program as if it were a Unix one. Node under Wine can write to a file, but not to a pipe.
import { spawn } from 'node:child_process';
import { openSync, readFileSync, writeSync } from 'node:fs';

const [folder, ...command] = process.argv.slice(2);
const outputs = [1, 2].map((fd) => ({ fd, path: `${folder}/.output-${process.pid}-${fd}`, copied: 0 }));
const child = spawn('wine', command, {
  stdio: ['ignore', ...outputs.map(({ path }) => openSync(path, 'a'))],
});

function copy() {
  for (const output of outputs)
    output.copied += writeSync(output.fd, readFileSync(output.path).subarray(output.copied));
}

setInterval(copy, 20);
process.on('SIGINT', () => child.kill('SIGINT'));
child.on('exit', (code) => {
  copy();
  process.exit(code ?? 1);
});
