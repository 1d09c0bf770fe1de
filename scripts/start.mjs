// `npm start`: the command line on the built front-end, in this same process so that signals reach it.
import './ready.mjs';
import { join } from 'node:path';
import { root } from './stamps.mjs';

process.argv.splice(2, 0, join(root, 'dist/web'), '--name', 'lasttab');
await import(new URL('../dist/cli.js', import.meta.url).href);
