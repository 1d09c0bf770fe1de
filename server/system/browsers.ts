// Finds the browser behind a connection, and tells when it has exited. Only what is certain counts:
// ssh, a forwarder or a proxy may exit while the tab lives on, so an unknown program is no evidence.

import { currentSystem } from './current.js';
import { isUnusedPid } from './pid.js';
import type { Peer, ProcessInfo, System } from './system.js';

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

export class Browsers {
  readonly #stop = new AbortController();
  readonly #signal = this.#stop.signal;
  readonly #system: System | undefined;
  readonly #known = new Map<string, ProcessInfo>();
  readonly #inspectedAt = new Map<string, number>();

  constructor(system: System | undefined = currentSystem()) {
    this.#system = system;
  }

  stop(): void {
    this.#stop.abort();
  }

  /** Resolves with a name for that one run of the browser: its process id and start time. */
  async behind(peer: Peer): Promise<string | undefined> {
    const mayHold = (name: string): boolean => isBrowserName(name) || HELPER_NAME.test(name);
    const holders = (await this.#system?.holdersOf(peer, mayHold, this.#signal)) ?? [];
    let pid = holders.length === 1 ? holders[0] : undefined;
    for (let generation = 0; pid && generation < MOST_GENERATIONS; generation++) {
      const info = await this.#system?.inspect(pid, this.#signal);
      if (typeof info !== 'object' || !mayHold(info.name)) break;
      if (!isHelper(info)) return this.#remember(pid, info);
      pid = info.parent;
    }
    return undefined;
  }

  /** Whether a browser has the other end. For this, the system service that holds Safari's connections will do. */
  async holds(peer: Peer): Promise<boolean> {
    if (await this.behind(peer)) return true;
    const [pid] =
      (await this.#system?.holdersOf(peer, (name) => name === SAFARI_NETWORKING, this.#signal)) ?? [];
    const info = pid && (await this.#system?.inspect(pid, this.#signal));
    return typeof info === 'object' && info.name === SAFARI_NETWORKING;
  }

  /** Whether it is of a kind that starts itself again, as for an update. */
  mayRestart(browser: string): boolean {
    return RESTARTABLE.test(this.#known.get(browser)?.name ?? '');
  }

  /** A later run of the same program, on the same profile. */
  async successorOf(browser: string): Promise<string | undefined> {
    const earlier = this.#known.get(browser);
    if (!earlier) return undefined;
    for (const pid of (await this.#system?.named(earlier.name, this.#signal)) ?? []) {
      const info = await this.#system?.inspect(pid, this.#signal);
      if (typeof info !== 'object' || isHelper(info) || profileOf(info) !== profileOf(earlier)) continue;
      if (startOf(info) > startOf(earlier)) return this.#remember(pid, info);
    }
    return undefined;
  }

  #remember(pid: number, info: ProcessInfo): string {
    const browser = `${pid} ${info.started}`;
    this.#known.set(browser, info);
    return browser;
  }

  async hasExited(browser: string): Promise<boolean> {
    const pid = Number.parseInt(browser, 10);
    if (isUnusedPid(pid)) return true;
    // The id is in use, but perhaps by a later process.
    const now = performance.now();
    if (now - (this.#inspectedAt.get(browser) ?? -Infinity) < (this.#system?.inspectEvery ?? 0)) return false;
    this.#inspectedAt.set(browser, now);
    const info = await this.#system?.inspect(pid, this.#signal);
    return info === 'zombie' || (info !== undefined && `${pid} ${info.started}` !== browser);
  }
}

export function isBrowserName(name: string): boolean {
  return RESTARTABLE.test(name) || WEBKIT_FAMILY.test(name);
}

/** For a process with a browser's name. One with no window is some program's tool. In doubt it is the user's. */
export async function isUsersBrowser(pid: number, signal: AbortSignal): Promise<boolean> {
  const info = await currentSystem()?.inspect(pid, signal);
  return typeof info !== 'object' || !(isHelper(info) || /headless/.test(`${info.name} ${info.commandLine}`));
}

function isHelper({ name, commandLine }: ProcessInfo): boolean {
  return HELPER_NAME.test(name) || HELPER_FLAG.test(commandLine);
}

function profileOf({ commandLine }: ProcessInfo): string | undefined {
  return PROFILE_FLAG.exec(commandLine)?.[1];
}

/** A count on Linux and Windows, and a date on macOS. */
function startOf({ started }: ProcessInfo): number {
  return Number(started) || Date.parse(started);
}
