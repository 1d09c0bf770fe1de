// Asks each of a command's processes to stop, in the way that it is ready for. Not for Windows, which has none.
import { habitsOf, isShell, type PoliteSignal, signalFor } from './habits.js';
import { signalProcess } from './processes.js';
import type { ProcessTree } from './tree.js';

export interface Asking {
  signal: PoliteSignal;
  /** The command's process group has had a signal from the terminal, and many programs take a second as "hurry". */
  heard: boolean;
  /** Resolves once `left` gives none, or has given some for too long. */
  wait(left: () => Promise<number[]>): Promise<unknown>;
}

export async function askToStop(tree: ProcessTree, asking: Asking): Promise<void> {
  const asked = asking.signal === 'SIGTERM' && !asking.heard ? await interruptFirst(tree, asking) : [];
  const rest = async (): Promise<number[]> => (await tree.attached()).filter((pid) => !asked.includes(pid));
  await signalAll(tree, await rest(), asking);
  await asking.wait(rest);

  // Whoever started these may have stopped them by now.
  const servers = await tree.detachedServers();
  const habits = await habitsOf(servers);
  for (const pid of servers) signalProcess(pid, signalFor(habits(pid), 'SIGTERM'));
  if (servers.length > 0) await asking.wait(() => tree.alive(servers));
}

/**
 * Python runs its `finally` and `atexit` only on SIGINT. It goes before the others, since a runner such as npm
 * would pass its own SIGTERM on. Resolves with those that were waited for.
 */
async function interruptFirst(tree: ProcessTree, { wait }: Asking): Promise<number[]> {
  const members = await tree.attached();
  const habits = await habitsOf(members);
  const ready = members.filter((pid) => habits(pid).catches.join() === 'SIGINT');
  const programs = ready.filter((pid) => !isShell(habits(pid)));
  if (programs.length === 0) return [];
  for (const pid of ready) signalProcess(pid, 'SIGINT');
  await wait(() => tree.alive(programs));
  return programs;
}

async function signalAll(tree: ProcessTree, pids: number[], { signal, heard }: Asking): Promise<void> {
  const habits = await habitsOf(pids);
  const chosen = pids.map((pid) => [pid, signalFor(habits(pid), signal)] as const);
  // One signal to the group also reaches a process that is only now starting.
  const isForAll =
    chosen.every(([, one]) => one === signal) && pids.length === (await tree.attached()).length;
  if (!heard && isForAll && pids.length > 0 && tree.signalOwnGroup(signal)) return;
  for (const [pid, one] of chosen)
    if (!heard || habits(pid).ignores.includes(signal)) signalProcess(pid, one);
}
