// Asks each of a command's processes to stop, in the way that it is ready for. Not for Windows, which has none.
import { type Habits, habitsOf, isShell, type PoliteSignal, signalFor } from './habits.js';
import { signalProcess } from './processes.js';
import type { ProcessTree } from './tree.js';

export interface Asking {
  signal: PoliteSignal;
  /** The command's process group has had a signal from the terminal, and many programs take a second as "hurry". */
  heard: boolean;
  /** Resolves once `left` gives none, or has given some for too long. That is a failure, unless it was only a `guess`. */
  wait(left: () => Promise<number[]>, guess?: boolean): Promise<unknown>;
}

export async function askToStop(tree: ProcessTree, asking: Asking): Promise<void> {
  const { stopSignal } = tree.facts;
  const isUpToUs = !stopSignal && asking.signal === 'SIGTERM' && !asking.heard;
  const asked = isUpToUs ? await interruptFirst(tree, asking) : [];
  const rest = async (): Promise<number[]> => (await tree.attached()).filter((pid) => !asked.includes(pid));
  await signalAll(
    tree,
    await rest(),
    asking.heard ? asking.signal : (stopSignal ?? asking.signal),
    asking.heard,
  );
  await asking.wait(rest);

  // Whoever started these may have stopped them by now.
  const servers = await tree.detachedServers();
  await signalAll(tree, servers, stopSignal ?? 'SIGTERM', false, false);
  if (servers.length > 0) await asking.wait(() => tree.alive(servers));
}

/**
 * Python runs its `finally` and `atexit` only on SIGINT. It goes before the others, since a runner such as npm
 * would pass its own SIGTERM on. Resolves with those that were waited for.
 */
async function interruptFirst(tree: ProcessTree, { wait }: Asking): Promise<number[]> {
  const members = await tree.attached();
  const habits = await habitsOf(members);
  if (members.length > 0 && members.every((pid) => !habits(pid).catches)) {
    // Any of them may be Python. Every server is made to be stopped by Ctrl-C, and what stays still gets SIGTERM.
    await signalAll(tree, members, 'SIGINT', false);
    await wait(() => tree.attached(), true);
    return [];
  }
  const ready = members.filter((pid) => habits(pid).catches?.join() === 'SIGINT');
  const programs = ready.filter((pid) => !isShell(habits(pid)));
  if (programs.length === 0) return [];
  for (const pid of ready) signalProcess(pid, 'SIGINT');
  await wait(() => tree.alive(programs));
  return programs;
}

async function signalAll(
  tree: ProcessTree,
  pids: number[],
  signal: PoliteSignal,
  heard: boolean,
  areAttached = true,
): Promise<void> {
  const habits = await habitsOf(pids);
  // A signal that the user has named is changed only for a process that ignores it.
  const toGoBy = (pid: number): Habits =>
    tree.facts.stopSignal ? { ...habits(pid), catches: [signal] } : habits(pid);
  const chosen = pids.map((pid) => [pid, signalFor(toGoBy(pid), signal)] as const);
  // One signal to the group also reaches a process that is only now starting.
  const isForAll =
    areAttached &&
    chosen.every(([, one]) => one === signal) &&
    pids.length === (await tree.attached()).length;
  if (!heard && isForAll && pids.length > 0 && tree.signalOwnGroup(signal)) return;
  for (const [pid, one] of chosen)
    if (!heard || habits(pid).ignores.includes(signal)) signalProcess(pid, one);
}
