// `npm run bench`, or `npm run bench -- start close` for some of its parts.
import { cpus } from 'node:os';
import { calls } from './calls.js';
import { crowd } from './crowd.js';
import { reload } from './reload.js';
import { start } from './start.js';
import { close, idle } from './tab.js';
import { assets, proxy } from './transfer.js';

const PARTS = { start, close, idle, crowd, assets, proxy, reload, calls };

const wanted = process.argv.slice(2);
const unknown = wanted.find((name) => !Object.hasOwn(PARTS, name));
if (unknown) {
  console.error(`The benchmark has no part "${unknown}". Its parts are ${Object.keys(PARTS).join(', ')}.`);
  process.exit(2);
}

console.log(`Node ${process.version} on ${process.platform}, ${cpus().length} × ${cpus()[0]?.model}`);
for (const [name, part] of Object.entries(PARTS))
  if (wanted.length === 0 || wanted.includes(name)) await part();
