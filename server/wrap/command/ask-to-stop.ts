// Asks a command to stop as a terminal does, with SIGINT. Not for Windows, which has no signals.

import type { ProcessRow } from '../../system/processes.js';
import type { PoliteSignal, ProcessTree } from './tree.js';

interface Asking {
  /** The command's process group has had a signal from the terminal, and many programs take a second as "hurry". */
  heard: boolean;
  /** Resolves with whether `isOver` came true within the command's `patience`. */
  wait(isOver: () => Promise<boolean>): Promise<boolean>;
  /** The command has answered the signal with a question, so it is not saving. */
  isAsking?(): boolean;
  /** A process that may have been saving is out of time, and gets this other signal. */
  outOfTime?(signal: PoliteSignal): void;
}

export async function askToStop(tree: ProcessTree, asking: Asking): Promise<void> {
  await stopAll(() => tree.attached(), tree, asking);
  // Whoever started these may have stopped them by now.
  const servers = await tree.detachedServers();
  if (servers.length > 0) await stopAll(() => tree.alive(servers), tree, { ...asking, heard: false });
}

/**
 * From outside, a slow save looks the same as a handler that does nothing, and the second signal would end both. So
 * only a process that is deaf to the first gets the second early.
 */
async function stopAll(list: () => Promise<ProcessRow[]>, tree: ProcessTree, asking: Asking): Promise<void> {
  const { stopSignal: first = 'SIGINT', patience, pid: root } = tree.facts;
  const second = first === 'SIGINT' ? 'SIGTERM' : 'SIGINT';
  let left = await list();
  // As they were beforehand, since some programs ignore further signals while they save.
  const before = new Map(left.map((row) => [row.pid, row]));
  // npm passes the signal on to its script, whose save a second one would break off.
  const getsItFromNpm = (row: ProcessRow): boolean =>
    /^npm( |$)/.test(`${before.get(row.parent)?.name}`) && !isShell(row);
  const asked = left.filter((row) => !getsItFromNpm(row));
  if (!asking.heard) tree.signal(asked, first);

  const halfway = performance.now() + patience / 2;
  const urged = new Set<number>();
  const notUrged = (rows: ProcessRow[]): ProcessRow[] => rows.filter(({ pid }) => !urged.has(pid));
  const isDeaf = ({ pid }: ProcessRow): boolean => {
    // One that has started since may be part of a save, and so does not count as deaf.
    const { ignores } = before.get(pid) ?? { ignores: [] as string[] };
    // Where the system does not say, it is what has long outlived the command itself.
    if (!ignores) return performance.now() > halfway && !left.some((row) => row.pid === root);
    // After a real Ctrl-C we can look only when such a save has begun. A shell's background job ignores Ctrl-\ too.
    return asking.heard ? ignores.includes('SIGQUIT') && ignores.includes('SIGINT') : ignores.includes(first);
  };
  await asking.wait(async () => {
    left = await list();
    const due = notUrged(dueOf(left, isDeaf, performance.now() > halfway));
    tree.signal(due, second);
    for (const { pid } of due) urged.add(pid);
    return left.length === 0 || Boolean(asking.isAsking?.());
  });

  if (left.length === 0) return;
  const rest = notUrged(left);
  if (rest.length > 0 && !asking.isAsking?.()) asking.outOfTime?.(second);
  tree.signal(rest, second);
  await asking.wait(async () => (await list()).length === 0);
}

/**
 * The deaf ones go last, since one may be the database that the others save to. What started them may in turn be
 * waiting for them: a shell does nothing else, and any other program gets half the time to stop them in its own way.
 */
export function dueOf(
  left: ProcessRow[],
  isDeaf: (row: ProcessRow) => boolean,
  isPastHalfway: boolean,
): ProcessRow[] {
  const deaf = left.filter(isDeaf);
  const above = new Set(deaf.map(({ parent }) => parent));
  // A set also visits what is added on the way.
  for (const one of above) for (const { pid, parent } of left) if (pid === one) above.add(parent);
  const onlyWaits = (row: ProcessRow): boolean => above.has(row.pid) && (isPastHalfway || isShell(row));
  return left.every((row) => deaf.includes(row) || onlyWaits(row)) ? deaf : [];
}

function isShell({ name, program }: ProcessRow): boolean {
  return [name, program].some((one) => /^(-?(ba|da|a|z|k)?sh|busybox)$/.test(one));
}
