import { COMMAND_MARK } from './mark.js';
import { hasInEnvironment, listProcesses, signalProcess } from './processes.js';

export interface TreeRoot {
  pid: number;
  mark: string;
  startedAt: number;
}

/** A command and everything that it started, orphans included. */
export class ProcessTree {
  readonly #root: TreeRoot;
  /** Remembered, because a process that outlives its parent can no longer be traced through it. */
  #known: Set<number>;

  constructor(root: TreeRoot) {
    this.#root = root;
    this.#known = new Set([root.pid]);
  }

  alive(): number[] {
    const { pid: root, mark, startedAt } = this.#root;
    const rows = listProcesses(startedAt);
    const members = new Set<number>();
    for (const { pid, parent, group } of rows) {
      const belongs = group === root || parent === root || this.#known.has(pid);
      if (belongs || hasInEnvironment(pid, `${COMMAND_MARK}=${mark}`)) members.add(pid);
    }
    // A set also visits what is added on the way, so this reaches every generation.
    for (const member of members) for (const { pid, parent } of rows) if (parent === member) members.add(pid);
    this.#known = members;
    return [...members];
  }

  signal(signal: 'SIGTERM' | 'SIGKILL'): void {
    const members = this.alive();
    for (const pid of members) signalProcess(pid, signal);
    // The group too, for a child born since the listing. Not twice politely: many take that as "hurry".
    if (signal === 'SIGKILL' && members.length > 0 && process.platform !== 'win32')
      signalProcess(-this.#root.pid, signal);
  }
}
