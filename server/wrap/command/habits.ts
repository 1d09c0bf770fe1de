// Which signals a process is ready for, as the system reports it.
import { outputOf } from '../../base/programs.js';
import { deadline, programOf, statOf } from './processes.js';

export type PoliteSignal = 'SIGINT' | 'SIGTERM';

export interface Habits {
  name: string;
  /** On Linux a script's process has the script's name, and this is what runs it. */
  program?: string;
  /** Nothing, where the system does not say. */
  catches: PoliteSignal[] | undefined;
  ignores: PoliteSignal[];
}

const BITS = { SIGINT: 1 << 1, SIGTERM: 1 << 14 } as const;
const UNKNOWN: Habits = { name: 'a process', catches: undefined, ignores: [] };

export async function habitsOf(pids: number[]): Promise<(pid: number) => Habits> {
  if (process.platform === 'linux') {
    const all = new Map(pids.map((pid) => [pid, fromProc(pid)]));
    return (pid) => all.get(pid) ?? UNKNOWN;
  }
  const ps = (...columns: string[]): Promise<string> =>
    outputOf('ps', [...columns.flatMap((column) => ['-o', column]), '-p', pids.join()], deadline());
  if (pids.length === 0) return () => UNKNOWN;
  // Apple's `ps` has no columns for signals, and fails if it is asked for them.
  const all = parseHabits(
    (await ps('pid=', 'sigcatch=', 'sigignore=', 'comm=')) || (await ps('pid=', 'comm=')),
  );
  return (pid) => all.get(pid) ?? UNKNOWN;
}

/** Lines of `pid caught ignored name`, with the masks in hex, or of `pid name`. */
export function parseHabits(table: string): Map<number, Habits> {
  const signals = (hex = ''): PoliteSignal[] => signalsIn(Number.parseInt(hex.slice(-8), 16));
  return new Map(
    [...table.matchAll(/^ *(\d+) +(?:([\da-f]+) +([\da-f]+) +)?(?:.*\/)?(.+)/gim)].map(
      ([, pid, caught, ignored, name = '']) => [
        Number(pid),
        { name, catches: caught ? signals(caught) : undefined, ignores: signals(ignored) },
      ],
    ),
  );
}

/** `wanted`, unless the process would take only the other. */
export function signalFor(habits: Habits, wanted: PoliteSignal): PoliteSignal {
  const other = wanted === 'SIGINT' ? 'SIGTERM' : 'SIGINT';
  if (habits.catches?.includes(wanted) || isShell(habits))
    return habits.ignores.includes(wanted) ? other : wanted;
  return habits.catches?.includes(other) || habits.ignores.includes(wanted) ? other : wanted;
}

/** A shell catches SIGINT only in order to wait for its child. */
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
    catches: signalsIn(Number(fields[31])),
    ignores: signalsIn(Number(fields[30])),
  };
}

function signalsIn(mask: number): PoliteSignal[] {
  return (['SIGINT', 'SIGTERM'] as const).filter((signal) => mask & BITS[signal]);
}
