import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { fetchFromConda } from '../support/conda.js';
import { inRepo } from '../support/process.js';

/** The tools are in three sets, since they ask for different versions of the same packages. */
const SETS = ['e2e/tools', 'e2e/tools/slides', 'e2e/tools/template'].map(inRepo);

export default function setUp() {
  for (const cwd of SETS) {
    const [lock, stamp] = [readFileSync(`${cwd}/package-lock.json`), `${cwd}/node_modules/.installed-lock`];
    if (existsSync(stamp) && lock.equals(readFileSync(stamp))) continue;
    execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error'], {
      cwd,
      stdio: 'inherit',
    });
    writeFileSync(stamp, lock);
  }
  fetchFromConda('old', 22, 24, 'newest', 'python', 'hugo', 'jupyter');
}
