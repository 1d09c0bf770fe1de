// A process of its own. Its stdin closes when lasttab dies, even by SIGKILL, and then it ends the command.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { until } from '../../base/time.js';
import { askToStop } from './ask-to-stop.js';
import { HAS_GROUPS, ProcessTree } from './tree.js';

const tree = new ProcessTree(JSON.parse(`${process.argv[2]}`));
const wait = (isOver: () => Promise<boolean>): Promise<boolean> => until(isOver, tree.facts.patience);

createInterface(process.stdin)
  .on('line', (facts) => Object.assign(tree.facts, JSON.parse(facts)))
  .on('close', async () => {
    if (tree.facts.scratch) rmSync(tree.facts.scratch, { recursive: true, force: true });
    if (HAS_GROUPS) await askToStop(tree, { heard: false, wait });
    await tree.kill();
  });
