// npm runs this after it has installed, and before it packs. A fresh clone may be packed with nothing installed yet.
import { existsSync } from 'node:fs';

await import(existsSync('node_modules/vite') ? './build.mjs' : './ready.mjs');
