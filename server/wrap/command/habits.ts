// Which signals a process ignores, as the system reports it.

import { deadline, programOf, statOf } from '../../system/processes.js';
import { outputOf } from '../../system/programs.js';

export type PoliteSignal = 'SIGINT' | 'SIGTERM';
type KnownSignal = PoliteSignal | 'SIGQUIT';

export interface Habits {
  name: string;
  /** On Linux a script's process has the script's name, and this is what runs it. */
  program?: string;
  /** Nothing, where the system does not say. */
  ignores: KnownSignal[] | undefined;
}

const BITS = { SIGINT: 1 << 1, SIGQUIT: 1 << 2, SIGTERM: 1 << 14 } as const;
/** As a process is that has started since. It may be part of a save, so it does not count as deaf. */
const UNKNOWN: Habits = { name: 'a process', ignores: [] };

export async function habitsOf(pids: number[]): Promise<(pid: number) => Habits> {
  if (process.platform === 'linux') {
    const all = new Map(pids.map((pid) => [pid, fromProc(pid)]));
    return (pid) => all.get(pid) ?? UNKNOWN;
  }
  const ps = (...columns: string[]): Promise<string> =>
    outputOf('ps', [...columns.flatMap((column) => ['-o', column]), '-p', pids.join()], deadline());
  if (pids.length === 0) return () => UNKNOWN;
  // Apple's `ps` has no columns for signals, and fails if it is asked for them.
  const all = parseHabits((await ps('pid=', 'sigignore=', 'comm=')) || (await ps('pid=', 'comm=')));
  return (pid) => all.get(pid) ?? UNKNOWN;
}

/** Lines of `pid ignored name`, with the mask in hex, or of `pid name`. */
export function parseHabits(table: string): Map<number, Habits> {
  return new Map(
    [...table.matchAll(/^ *(\d+) +(?:([\da-f]+) +)?(?:.*\/)?(.+)/gim)].map(([, pid, mask, name = '']) => [
      Number(pid),
      { name, ignores: mask ? signalsIn(Number.parseInt(mask.slice(-8), 16)) : undefined },
    ]),
  );
}

export function isShell({ name, program = '' }: Habits): boolean {
  return [name, program].some((one) => /^(-?(ba|da|a|z|k)?sh|busybox)$/.test(one));
}

function fromProc(pid: number): Habits {
  const { name, fields } = statOf(pid);
  const program = programOf(pid);
  return {
    // Node 24 and later give the name of their thread.
    name: name.endsWith('MainThread') ? program : name,
    program,
    ignores: signalsIn(Number(fields[30])),
  };
}

function signalsIn(mask: number): KnownSignal[] {
  return (Object.keys(BITS) as KnownSignal[]).filter((signal) => mask & BITS[signal]);
}
