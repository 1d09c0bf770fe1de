// Ends a wrapped command at shutdown, and says so if any of it is left.
import type { ChildProcess } from 'node:child_process';
import { LasttabError } from '../../base/errors.js';
import { until } from '../../base/time.js';
import type { Shutdown } from '../../shutdown/shutdown.js';
import { taskkill } from './processes.js';
import { HAS_GROUPS, type ProcessTree } from './tree.js';

/** For killed processes to go, and for their last output to arrive. */
const LAST_WAIT = 2000;
/** For a Windows command to act on Ctrl-C. A batch file never does: it asks whether to terminate. */
const CONSOLE_WAIT = 2000;

export interface Running {
  name: string;
  child: ChildProcess;
  tree: ProcessTree;
}

export async function stopCommand(command: Running, shutdown: Shutdown): Promise<void> {
  const left = await (HAS_GROUPS ? stopGroup : stopOnWindows)(command, shutdown);
  if (left.length === 0 && isSilent(command.child)) return;
  const what = left.length > 0 ? `process ${left.join(', ')}` : `a process that it started`;
  const where = HAS_GROUPS ? 'with kill' : 'in Task Manager';
  const message = `Could not stop "${command.name}" (process ${command.child.pid}): ${what} is still running. End that ${where}.`;
  shutdown.fail(new LasttabError('command-failed', message));
}

async function stopGroup({ name, child, tree }: Running, shutdown: Shutdown): Promise<number[]> {
  await tree.signal('SIGTERM');
  await shutdown.waitOut(
    'command',
    async () => ((await tree.alive()).length > 0 ? [name] : []),
    () => `${name} stopping by itself, and killed it`,
  );
  await tree.signal('SIGKILL');
  const gone = await until(async () => isSilent(child) && (await tree.alive()).length === 0, LAST_WAIT);
  return gone ? [] : tree.alive();
}

/** Only its console can ask a console program to stop, so there is nothing to wait for unless that just did. */
async function stopOnWindows({ child, tree }: Running, shutdown: Shutdown): Promise<number[]> {
  const isOver = (): boolean => hasExited(child) && isSilent(child);
  if (shutdown.ending?.signal) await until(isOver, CONSOLE_WAIT, shutdown.forced);
  const killed = !hasExited(child) && (await taskkill(child.pid as number));
  if (killed && (await until(isOver, LAST_WAIT))) return [];
  // taskkill cannot follow a parent that has gone.
  await tree.signal('SIGKILL');
  return (await until(isOver, LAST_WAIT)) ? [] : tree.alive();
}

function hasExited(child: ChildProcess): boolean {
  return child.exitCode !== null || child.signalCode !== null;
}

/** Descendants inherit its output, so an open pipe shows one that no listing did. */
function isSilent({ stdout, stderr }: ChildProcess): boolean {
  return Boolean(stdout?.closed && stderr?.closed);
}
