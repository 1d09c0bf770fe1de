// Tells whether the install or the build is stale, from the content of what each was made from.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = fileURLToPath(new URL('..', import.meta.url));

const STEPS = {
  install: { stamp: 'node_modules/.lasttab-stamp', inputs: ['package-lock.json'] },
  build: {
    stamp: 'dist/.stamp',
    inputs: ['server', 'web', 'scripts/build.mjs', 'vite.config.ts', 'package.json', 'package-lock.json'],
  },
};

/** @param {keyof typeof STEPS} step @returns {boolean} */
export function isFresh(step) {
  const path = join(root, STEPS[step].stamp);
  return existsSync(path) && readFileSync(path, 'utf8') === digest(step);
}

/** @param {keyof typeof STEPS} step @returns {void} */
export function markFresh(step) {
  writeFileSync(join(root, STEPS[step].stamp), digest(step));
}

/** @param {keyof typeof STEPS} step @returns {string} */
function digest(step) {
  const hash = createHash('sha1');
  for (const file of STEPS[step].inputs.flatMap(filesIn))
    hash.update(file).update(readFileSync(join(root, file)));
  return hash.digest('hex');
}

/** @param {string} path @returns {string[]} */
function filesIn(path) {
  const stats = statSync(join(root, path), { throwIfNoEntry: false });
  if (!stats?.isDirectory()) return stats && !path.endsWith('.test.ts') ? [path] : [];
  return readdirSync(join(root, path))
    .sort()
    .flatMap((name) => filesIn(`${path}/${name}`));
}
