import { COMMAND_MARK } from '../../base/command-mark.js';
import { currentSystem } from '../../desktop/processes/current.js';
import type { Listener } from '../../desktop/processes/system.js';
import type { PoliteSignal } from './habits.js';
import { deadline, hasInEnvironment, listProcesses, type ProcessRow, signalProcess } from './processes.js';

export const HAS_GROUPS = process.platform !== 'win32';

/** What the watchdog must know too. */
export interface TreeFacts {
  pid: number;
  mark: string;
  startedAt: number;
  /** It was left in the terminal's process group, and so has none of its own. */
  sharesGroup: boolean;
  /** That group, once it is known. */
  terminalGroup?: number | undefined;
  /** The ports that it was given, or has named. */
  ports: number[];
  /** From `--stop-signal`. */
  stopSignal: PoliteSignal | undefined;
  /** A folder that is removed with it. */
  scratch: string | undefined;
}

/** A command and everything that it started. */
export class ProcessTree {
  readonly facts: TreeFacts;
  /** Remembered, because a process that outlives its parent can no longer be traced through it. */
  #known: Set<number>;
  #rootExited = false;
  #listable = true;

  constructor(facts: TreeFacts) {
    this.facts = facts;
    this.#known = new Set([facts.pid]);
  }

  /** From now on its id may be a stranger's. */
  rootExited(): void {
    this.#rootExited = true;
    this.#known.delete(this.facts.pid);
  }

  /** What Ctrl-C would end. Where nothing can be listed, the first process stands for all of that. */
  async attached(): Promise<number[]> {
    const members = await this.#list();
    if (members) return members.filter((row) => this.#isAttached(row)).map(({ pid }) => pid);
    const { pid } = this.facts;
    return this.signalOwnGroup(0) || (!this.#rootExited && signalProcess(pid, 0)) ? [pid] : [];
  }

  /** What has left the command's process group, as an editor does that a dev server opens. */
  async detached(): Promise<number[]> {
    if (!HAS_GROUPS) return [];
    return ((await this.#list()) ?? []).filter((row) => !this.#isAttached(row)).map(({ pid }) => pid);
  }

  /** Those of them that listen on one of the command's ports. */
  async detachedServers(): Promise<number[]> {
    const detached = await this.detached();
    const listeners = detached.length > 0 ? await currentSystem()?.listeners(detached, deadline()) : [];
    return [
      ...new Set(listeners?.filter(({ port }) => this.facts.ports.includes(port)).map(({ pid }) => pid)),
    ];
  }

  /** Where its processes listen. Nothing, where the system does not say. */
  async listeners(): Promise<Listener[] | undefined> {
    const pids = (await this.#list())?.map(({ pid }) => pid);
    return pids && currentSystem()?.listeners(pids, deadline());
  }

  async alive(among: number[]): Promise<number[]> {
    return ((await this.#list()) ?? []).map(({ pid }) => pid).filter((pid) => among.includes(pid));
  }

  /** Everything that must not outlive the command. */
  async left(): Promise<number[]> {
    return [...(await this.attached()), ...(await this.detachedServers())];
  }

  async kill(): Promise<void> {
    const left = await this.left();
    if (left.length > 0) this.signalOwnGroup('SIGKILL');
    for (const pid of left) signalProcess(pid, 'SIGKILL');
  }

  /** Returns whether it has a group of its own, with anybody in it. */
  signalOwnGroup(signal: NodeJS.Signals | 0): boolean {
    return HAS_GROUPS && !this.facts.sharesGroup && signalProcess(-this.facts.pid, signal);
  }

  #isAttached({ pid, group }: ProcessRow): boolean {
    const { pid: root, terminalGroup } = this.facts;
    return !HAS_GROUPS || pid === root || group === root || group === terminalGroup;
  }

  /** Nothing, where processes cannot be listed. That is found out once, since it may take seconds. */
  async #list(): Promise<ProcessRow[] | undefined> {
    const { pid: root, mark, startedAt } = this.facts;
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
