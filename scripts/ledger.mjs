// Makes examples/ledger ready to run in this checkout, with no install of its own: it finds its tools further up.
import './ready.mjs';
import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './stamps.mjs';

const link = join(root, 'examples/ledger/node_modules/lasttab');
if (!existsSync(link)) {
  mkdirSync(join(link, '..'), { recursive: true });
  // A checkout that was moved on Windows leaves a link to nowhere.
  rmSync(link, { force: true });
  symlinkSync(process.platform === 'win32' ? root : '../../..', link, 'junction');
}
// Its script "executable" runs the command line. Windows would need a batch file here.
const program = join(link, '../.bin/lasttab');
if (process.platform !== 'win32' && !existsSync(program)) {
  mkdirSync(join(program, '..'), { recursive: true });
  symlinkSync('../lasttab/dist/cli.js', program);
}
