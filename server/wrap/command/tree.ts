import { COMMAND_MARK } from '../../base/command-mark.js';
import { hasInEnvironment, listProcesses, type ProcessRow, signalProcess } from './processes.js';

export const HAS_GROUPS = process.platform !== 'win32';

export interface TreeRoot {
  pid: number;
  mark: string;
  startedAt: number;
}

/** A command and everything that it started. Its process group needs no listing, which only finds the strays. */
export class ProcessTree {
  readonly #root: TreeRoot;
  /** Remembered, because a process that outlives its parent can no longer be traced through it. */
  #known: Set<number>;
  #rootExited = false;
  #listable = true;

  constructor(root: TreeRoot) {
    this.#root = root;
    this.#known = new Set([root.pid]);
  }

  /** From now on its id may be a stranger's. */
  rootExited(): void {
    this.#rootExited = true;
    this.#known.delete(this.#root.pid);
  }

  async alive(): Promise<number[]> {
    const members = await this.#list();
    return members?.map(({ pid }) => pid) ?? (this.#signalRoot(0) ? [this.#root.pid] : []);
  }

  async signal(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    const members = await this.#list();
    if (members?.length !== 0) this.#signalRoot(signal);
    // Nobody gets it twice: many programs take that as "hurry".
    for (const { pid, group } of members ?? []) if (group !== this.#root.pid) signalProcess(pid, signal);
  }

  #signalRoot(signal: 'SIGTERM' | 'SIGKILL' | 0): boolean {
    const { pid } = this.#root;
    return HAS_GROUPS ? signalProcess(-pid, signal) : !this.#rootExited && signalProcess(pid, signal);
  }

  /** Nothing, where processes cannot be listed. That is found out once, since it may take seconds. */
  async #list(): Promise<ProcessRow[] | undefined> {
    const { pid: root, mark, startedAt } = this.#root;
    const rows = this.#listable ? await listProcesses(startedAt) : [];
    this.#listable = rows.length > 0;
    if (!this.#listable) return undefined;
    const reused = this.#rootExited && rows.some(({ pid }) => pid === root);
    const members = new Set<number>();
    for (const { pid, parent, group, session } of rows) {
      const belongs = (!reused && [parent, group, session].includes(root)) || this.#known.has(pid);
      if (belongs || hasInEnvironment(pid, `${COMMAND_MARK}=${mark}`)) members.add(pid);
    }
    // A set also visits what is added on the way, so this reaches every generation.
    for (const member of members) for (const { pid, parent } of rows) if (parent === member) members.add(pid);
    this.#known = members;
    return rows.filter(({ pid }) => members.has(pid));
  }
}
