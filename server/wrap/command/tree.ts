import { COMMAND_MARK } from '../../base/environment.js';
import { isUsersBrowser } from '../../system/browsers.js';
import { listenersOf, type SocketRow } from '../../system/connections.js';
import { listProcesses, type ProcessRow, readProc, signalProcess } from '../../system/processes.js';

export const HAS_GROUPS = process.platform !== 'win32';

export type PoliteSignal = 'SIGINT' | 'SIGTERM';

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
  /** How long each wait for it to stop may take. */
  patience: number;
  /** A folder that is removed with it. */
  scratch: string | undefined;
}

/** A command and everything that it started. */
export class ProcessTree {
  readonly facts: TreeFacts;
  /** Remembered, because a process that outlives its parent can no longer be traced through it. */
  #known: Set<number>;
  /** As last listed. */
  #members: ProcessRow[] = [];
  #rootExited = false;
  #listable = true;
  /** A browser that the command has started, with its helpers. It has the user's other tabs, so it is never ended. */
  #browsers = new Set<number>();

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
  async attached(): Promise<ProcessRow[]> {
    const members = await this.#list();
    if (members) return members.filter((row) => this.#isAttached(row));
    const { pid } = this.facts;
    const isThere = this.#signalOwnGroup(0) || (!this.#rootExited && signalProcess(pid, 0));
    const unknown = { program: '', name: '', commandLine: '', started: '', ignores: [] };
    return isThere ? [{ ...unknown, pid, parent: process.pid, group: pid }] : [];
  }

  /** A browser, and what has left the command's process group, as an editor does that a dev server opens. */
  async detached(): Promise<ProcessRow[]> {
    // Windows has no groups, and takes long over a listing.
    return ((HAS_GROUPS ? await this.#list() : this.#members) ?? []).filter((row) => !this.#isAttached(row));
  }

  /** The ids of those of them that listen on one of the command's ports. */
  async detachedServers(): Promise<number[]> {
    const detached = (await this.detached()).map(({ pid }) => pid).filter((pid) => !this.#browsers.has(pid));
    const listeners = (detached.length > 0 && (await listenersOf(detached))) || [];
    return detached.filter((one) =>
      listeners.some(({ pid, port }) => pid === one && this.facts.ports.includes(port)),
    );
  }

  /** Where its processes listen. Nothing, where the system does not say. */
  async listeners(): Promise<SocketRow[] | undefined> {
    const pids = (await this.#list())?.map(({ pid }) => pid);
    return pids && listenersOf(pids);
  }

  async alive(among: number[]): Promise<ProcessRow[]> {
    return ((await this.#list()) ?? []).filter(({ pid }) => among.includes(pid));
  }

  /** Everything that must not outlive the command. */
  async left(): Promise<ProcessRow[]> {
    const [attached, servers] = [await this.attached(), await this.detachedServers()];
    return servers.length > 0 ? [...attached, ...(await this.alive(servers))] : attached;
  }

  async kill(): Promise<void> {
    this.signal(await this.left(), 'SIGKILL');
  }

  /** Where these are the whole of its group, one signal to that also reaches a process that is only now starting. */
  signal(rows: ProcessRow[], signal: NodeJS.Signals): void {
    const isInGroup = ({ group }: ProcessRow): boolean => group === this.facts.pid;
    const isAll =
      rows.some(isInGroup) && this.#members.filter(isInGroup).length <= rows.filter(isInGroup).length;
    const isSent = isAll && this.#signalOwnGroup(signal);
    for (const row of rows) if (!(isSent && isInGroup(row))) signalProcess(row.pid, signal);
  }

  /** Returns whether it has a group of its own, with anybody in it. */
  #signalOwnGroup(signal: NodeJS.Signals | 0): boolean {
    return HAS_GROUPS && !this.facts.sharesGroup && signalProcess(-this.facts.pid, signal);
  }

  #isAttached({ pid, group }: ProcessRow): boolean {
    const { pid: root, terminalGroup } = this.facts;
    return (
      !this.#browsers.has(pid) && (!HAS_GROUPS || pid === root || group === root || group === terminalGroup)
    );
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
      // On Linux, the mark finds a daemon that has left both its parent and its session.
      if (belongs || readProc(`${pid}/environ`).split('\0').includes(`${COMMAND_MARK}=${mark}`))
        members.add(pid);
    }
    this.#known = withDescendants(members, rows);
    this.#members = rows.filter(({ pid }) => members.has(pid));
    const browsers = this.#members.filter((row) => row.pid !== root && isUsersBrowser(row));
    this.#browsers = withDescendants(new Set(browsers.map(({ pid }) => pid)), this.#members);
    return this.#members;
  }
}

function withDescendants(pids: Set<number>, rows: ProcessRow[]): Set<number> {
  // A set also visits what is added on the way, so this reaches every generation.
  for (const one of pids) for (const { pid, parent } of rows) if (parent === one) pids.add(pid);
  return pids;
}
