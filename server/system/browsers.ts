// Finds the browser behind a connection, and tells when it has exited. Only what is certain counts:
// ssh, a forwarder or a proxy may exit while the tab lives on, so an unknown program is no evidence.
// Nor is there any in Safari, whose connections belong to a system service. The usual waits then stand.

import { execFileSync } from 'node:child_process';
import { freemem, totalmem } from 'node:os';
import { attempt } from '../base/errors.js';
import { holderOf, type Peer } from './connections.js';
import { inspect, isUnusedPid, listProcesses, type ProcessRow } from './processes.js';

const CHROMIUM_FAMILY =
  'chrome|chromium(-browser)?|chrome-headless-shell|headless_shell|google chrome|msedge|microsoft edge|brave( browser)?|vivaldi(-bin)?|opera( gx)?|arc|thorium';
const FIREFOX_FAMILY = 'firefox(-bin|-esr)?|zen(-bin)?|librewolf|waterfox|floorp';
/** On macOS, a program's name says which release channel it is from. */
const CHANNEL = '( (beta|dev|developer|canary|nightly|snapshot|for testing))?';
const RESTARTABLE = new RegExp(`^(${CHROMIUM_FAMILY}|${FIREFOX_FAMILY})${CHANNEL}(\\.exe)?$`, 'i');
const WEBKIT_FAMILY = /^(minibrowser|epiphany)$/i;
const PROFILE_FLAG = /(?:--user-data-dir=| --?profile | -P )("[^"]*"|\S+)/;
/** A helper can be restarted, so its browser is watched instead. */
const HELPER_NAME = /^(WebKitNetworkProcess|plugin-container)$| Helper( \(\w+\))?$/;
const HELPER_FLAG = / (--type=|-contentproc\b)/;
const SAFARI_NETWORKING = 'com.apple.WebKit.Networking';
const MOST_GENERATIONS = 4;
/** How often `inspect` is cheap enough to repeat. */
const INSPECT_EVERY = process.platform === 'linux' ? 0 : process.platform === 'win32' ? 60_000 : 10_000;
/** Firefox unloads tabs at 5 % or 200 MB. By the time that we look, it has freed some, so these are wider. */
const LOW_SHARE = 0.1;
const LOW_BYTES = 1e9;
const NORMAL_PRESSURE = '1';

/** Each run of a browser is known by a name that is made of its process id and its start time. */
export class Browsers {
  readonly #signal: AbortSignal | undefined;
  readonly #known = new Map<string, Pick<ProcessRow, 'program' | 'commandLine' | 'started'>>();
  readonly #inspectedAt = new Map<string, number>();

  /** `signal` ends any program that a look-up has started. */
  constructor(signal?: AbortSignal) {
    this.#signal = signal;
  }

  async behind(peer: Peer): Promise<string | undefined> {
    const mayHold = (program: string): boolean => isBrowserName(program) || HELPER_NAME.test(program);
    let pid = await holderOf(peer, mayHold, this.#signal);
    for (let generation = 0; pid && generation < MOST_GENERATIONS; generation++) {
      const row = await inspect(pid, this.#signal);
      if (!row || row.isZombie || !mayHold(row.program)) break;
      if (!isHelper(row)) return this.#remember(row);
      pid = row.parent;
    }
    return undefined;
  }

  /** Whether a browser has the other end. For this, the system service that holds Safari's connections will do. */
  async holds(peer: Peer): Promise<boolean> {
    if (await this.behind(peer)) return true;
    const pid = await holderOf(peer, (program) => program === SAFARI_NETWORKING, this.#signal);
    return pid !== undefined && (await inspect(pid, this.#signal))?.program === SAFARI_NETWORKING;
  }

  /** Whether it is of a kind that starts itself again, as for an update. */
  mayRestart(browser: string): boolean {
    return RESTARTABLE.test(this.#known.get(browser)?.program ?? '');
  }

  /** A later run of the same program, on the same profile. */
  async successorOf(browser: string): Promise<string | undefined> {
    const earlier = this.#known.get(browser);
    if (!earlier) return undefined;
    const later = (await listProcesses(0, this.#signal)).find(
      (row) =>
        row.program === earlier.program &&
        !isHelper(row) &&
        profileOf(row.commandLine) === profileOf(earlier.commandLine) &&
        timeOf(row.started) > timeOf(earlier.started),
    );
    return later && this.#remember(later);
  }

  async hasExited(browser: string): Promise<boolean> {
    const pid = Number.parseInt(browser, 10);
    if (isUnusedPid(pid)) return true;
    // The id is in use, but perhaps by a later process.
    const now = performance.now();
    if (now - (this.#inspectedAt.get(browser) ?? -Infinity) < INSPECT_EVERY) return false;
    this.#inspectedAt.set(browser, now);
    const row = await inspect(pid, this.#signal);
    return row !== undefined && (row.isZombie || `${pid} ${row.started}` !== browser);
  }

  /** It copies the fields, since they can no longer be read once the browser has exited. */
  #remember({ pid, program, commandLine, started }: ProcessRow): string {
    this.#known.set(`${pid} ${started}`, { program, commandLine, started });
    return `${pid} ${started}`;
  }
}

/** A browser with no window is some program's tool, and not the user's. */
export function isUsersBrowser(row: ProcessRow): boolean {
  return (
    isBrowserName(row.program) && !isHelper(row) && !/headless/.test(`${row.program} ${row.commandLine}`)
  );
}

/** Whether this machine is so short of memory that a browser might unload tabs to get some. In doubt, it is. */
export function isMemoryLow(): boolean {
  if (process.platform !== 'darwin') return freemem() < Math.max(totalmem() * LOW_SHARE, LOW_BYTES);
  // macOS keeps its memory full of caches, and has a verdict of its own.
  const args = ['-n', 'kern.memorystatus_vm_pressure_level'];
  return (
    `${attempt(() => execFileSync('/usr/sbin/sysctl', args, { timeout: 500 }))}`.trim() !== NORMAL_PRESSURE
  );
}

function isBrowserName(program: string): boolean {
  return RESTARTABLE.test(program) || WEBKIT_FAMILY.test(program);
}

function isHelper({ program, commandLine }: ProcessRow): boolean {
  return HELPER_NAME.test(program) || HELPER_FLAG.test(commandLine);
}

function profileOf(commandLine: string): string | undefined {
  return PROFILE_FLAG.exec(commandLine)?.[1];
}

/** A count on Linux and Windows, and a date on macOS. */
function timeOf(started: string): number {
  return Number(started) || Date.parse(started);
}
