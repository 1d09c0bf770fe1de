// A process of its own, for `lasttab/test`. It is told the group of each app. Its stdin closes when the test's process dies,
// even by SIGKILL, and then it ends those groups and removes their folder.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { until } from '../../base/time.js';
import { signalProcess } from '../../system/processes.js';

/** Nobody is left to look at how an app ends. */
const STOP_WAIT = 3000;
/** The number of a group that has gone may be given to another. */
const FORGET_EVERY = 500;

const groups = new Set<number>();

function signalAll(signal: NodeJS.Signals | 0): boolean {
  for (const group of groups) if (!signalProcess(-group, signal)) groups.delete(group);
  return groups.size === 0;
}

setInterval(signalAll, FORGET_EVERY, 0).unref();
createInterface(process.stdin)
  .on('line', (pid) => process.platform === 'win32' || groups.add(Number(pid)))
  .on('close', async () => {
    signalAll('SIGTERM');
    if (!(await until(() => signalAll(0), STOP_WAIT))) signalAll('SIGKILL');
    rmSync(`${process.argv[2]}`, { recursive: true, force: true, maxRetries: 10 });
  });
