// A process of its own. Its stdin closes when lasttab dies, even by SIGKILL, and then it ends the command.
import { until } from '../../base/time.js';
import { taskkill } from './processes.js';
import { HAS_GROUPS, ProcessTree, type TreeRoot } from './tree.js';

const POLITE_WAIT = 2000;

const root = JSON.parse(`${process.argv[2]}`) as TreeRoot;
const tree = new ProcessTree(root);

process.stdin.resume().on('close', async () => {
  if (HAS_GROUPS) {
    await tree.signal('SIGTERM');
    await until(async () => (await tree.alive()).length === 0, POLITE_WAIT);
  } else if (await taskkill(root.pid)) return;
  await tree.signal('SIGKILL');
});
