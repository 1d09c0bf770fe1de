// A process of its own. Its stdin closes when lasttab dies, even by SIGKILL, and then it ends the command.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { until } from '../../base/time.js';
import { askToStop } from './ask-to-stop.js';
import { taskkill } from './processes.js';
import { HAS_GROUPS, ProcessTree } from './tree.js';

const POLITE_WAIT = 2000;

const tree = new ProcessTree(JSON.parse(`${process.argv[2]}`));
const wait = (left: () => Promise<number[]>): Promise<boolean> =>
  until(async () => (await left()).length === 0, POLITE_WAIT);

createInterface(process.stdin)
  .on('line', (facts) => Object.assign(tree.facts, JSON.parse(facts)))
  .on('close', async () => {
    if (tree.facts.scratch) rmSync(tree.facts.scratch, { recursive: true, force: true });
    if (HAS_GROUPS) await askToStop(tree, { signal: 'SIGTERM', heard: false, wait });
    // On Windows, libuv has usually ended the first process by now, and only the listing finds the rest.
    else if (await taskkill(tree.facts.pid)) return;
    await tree.kill();
  });
