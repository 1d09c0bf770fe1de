// A process of its own. Its stdin closes when lasttab dies, even by SIGKILL, and then it ends the command.
import { until } from '../basics/time.js';
import { ProcessTree, type TreeRoot } from './tree.js';

const POLITE_WAIT = 2000;

const tree = new ProcessTree(JSON.parse(`${process.argv[2]}`) as TreeRoot);

process.stdin.resume().on('close', async () => {
  tree.signal('SIGTERM');
  if (!(await until(() => tree.alive().length === 0, POLITE_WAIT))) tree.signal('SIGKILL');
});
