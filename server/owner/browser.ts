// Finds the browser behind a connection, and tells when it has exited. Only what is certain counts:
// ssh, a forwarder or a proxy may exit while the tab lives on, so an unknown program is no evidence.
import { systemCode } from '../basics/errors.js';
import { linux } from './linux.js';
import { macos } from './macos.js';
import type { Peer, System } from './system.js';
import { windows } from './windows.js';

const BROWSER =
  /^(chrome|chromium(-browser)?|chrome-headless-shell|headless_shell|google chrome( beta| dev| canary| for testing)?|msedge|microsoft edge|brave( browser)?|vivaldi(-bin)?|opera|firefox(-bin|-esr)?|librewolf|minibrowser|epiphany)(\.exe)?$/i;
/** A helper can be restarted, so its browser is watched instead. */
const HELPER_NAME = /^(WebKitNetworkProcess|plugin-container)$| Helper( \(\w+\))?$/;
const HELPER_FLAG = / (--type=|-contentproc\b)/;
const MOST_GENERATIONS = 4;

const SYSTEMS: Partial<Record<NodeJS.Platform, System>> = { linux, darwin: macos, win32: windows };

export class Browsers {
  readonly #stop = new AbortController();
  readonly #signal = this.#stop.signal;
  readonly #system: System | undefined;
  readonly #inspectedAt = new Map<string, number>();

  constructor(system: System | undefined = SYSTEMS[process.platform]) {
    this.#system = system;
  }

  stop(): void {
    this.#stop.abort();
  }

  /** Resolves with a name for that one run of the browser: its process id and start time. */
  async behind(peer: Peer): Promise<string | undefined> {
    const mayOwn = (name: string): boolean => BROWSER.test(name) || HELPER_NAME.test(name);
    const owners = (await this.#system?.ownersOf(peer, mayOwn, this.#signal)) ?? [];
    let pid = owners.length === 1 ? owners[0] : undefined;
    for (let generation = 0; pid && generation < MOST_GENERATIONS; generation++) {
      const info = await this.#system?.inspect(pid, this.#signal);
      if (typeof info !== 'object' || !mayOwn(info.name)) break;
      if (!HELPER_NAME.test(info.name) && !HELPER_FLAG.test(info.commandLine))
        return `${pid} ${info.started}`;
      pid = info.parent;
    }
    return undefined;
  }

  async hasExited(browser: string): Promise<boolean> {
    const pid = Number.parseInt(browser, 10);
    try {
      process.kill(pid, 0);
    } catch (error) {
      if (systemCode(error) === 'ESRCH') return true;
    }
    // The id is in use, but perhaps by a later process.
    const now = performance.now();
    if (now - (this.#inspectedAt.get(browser) ?? -Infinity) < (this.#system?.inspectEvery ?? 0)) return false;
    this.#inspectedAt.set(browser, now);
    const info = await this.#system?.inspect(pid, this.#signal);
    return info === 'zombie' || (info !== undefined && `${pid} ${info.started}` !== browser);
  }
}
