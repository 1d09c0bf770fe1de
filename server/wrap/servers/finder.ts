// Finds a command's servers, and keeps to the one that has the page.

import { setTimeout as delay } from 'node:timers/promises';
import type { Reporter } from '../../app/reporter.js';
import { listenersOf } from '../../system/connections.js';
import { inspect } from '../../system/processes.js';
import type { Command } from '../command/command.js';
import { portOf, reach, type Target, targetAt } from '../proxy/target.js';
import { type Candidate, choose, isOwnPage, OVERLAP, SOURCES } from './choice.js';
import { kindOf } from './probe.js';

const FIRST_POLL = 40;
const LATER_POLL = 250;
/** Asking the system is slow on some, so the pause after it is a multiple of the time that it took. */
const SCAN_PAUSE = 4;
/** How long it goes on looking after the last sign that something has changed. */
const ATTENTION = 60_000;
const BACK_OFF = 1.5;
const MAX_PRINTED = 8;
/** Programs that listen on behalf of a container or a virtual machine. */
const FORWARDERS =
  /docker|podman|container|rootless|slirp|pasta|passt|vpnkit|gvproxy|lima|orbstack|wsl|^ssh|systemd/i;

/** The tab is to go to `url`, if there is one. `isStarting` says that the server has only now given its address. */
type OnChange = (url: URL | undefined, isStarting: boolean) => void;

export class Finder {
  /** The server that is shown, even while it is down. */
  target: Target | undefined;
  readonly #command: Command;
  readonly #reporter: Reporter;
  readonly #stopping: AbortSignal;
  readonly #onChange: OnChange;
  readonly #candidates: Candidate[] = [];
  readonly #mentioned = new WeakSet<Candidate>();
  #current: Candidate | undefined;
  #alertAt = 0;
  #looking = false;

  constructor(command: Command, reporter: Reporter, stopping: AbortSignal, onChange: OnChange) {
    this.#command = command;
    this.#reporter = reporter;
    this.#stopping = stopping;
    this.#onChange = onChange;
  }

  offer(url: URL, source: Candidate['source']): void {
    const namedAt = source === 'port' ? undefined : performance.now();
    const known = this.#find(portOf(url));
    const isShown = known !== undefined && known === this.#current;
    const isNameless =
      known?.source === 'listening' && performance.now() - (known.up?.since ?? 0) < ATTENTION;
    if (isShown && !isNameless) return;
    const wasPage = known?.lastKind === 'page';
    if (!known) this.#add({ url, source, namedAt, seenAt: 0 });
    else {
      // The first address that it prints for a port is the one to open. Later ones are from its log.
      if (known.namedAt === undefined || source === 'opened') Object.assign(known, { url, up: undefined });
      if (SOURCES.indexOf(source) > SOURCES.indexOf(known.source)) known.source = source;
      known.namedAt = namedAt;
    }
    // A page that is in use is left alone, unless it lacks a key.
    const isNeeded = !wasPage || known.url.search || known.url.hash;
    if (isShown && source === 'printed') this.#onChange(isNeeded ? known.url : undefined, true);
    this.alert();
  }

  /** Something may have changed, as when the server that is shown has refused a connection. */
  alert(): void {
    this.#alertAt = performance.now();
    if (!this.#looking) void this.#look();
  }

  #find(port: number): Candidate | undefined {
    return this.#candidates.find((one) => portOf(one.url) === port);
  }

  /** A log may print any number of addresses. */
  #add(candidate: Candidate): void {
    const printed = this.#candidates.filter(({ source }) => source === 'printed');
    const spare = printed.find((one) => !one.up && one !== this.#current);
    const isFull = candidate.source === 'printed' && printed.length >= MAX_PRINTED;
    if (isFull && spare) this.#candidates.splice(this.#candidates.indexOf(spare), 1);
    if (!isFull || spare) this.#candidates.push(candidate);
  }

  async #look(): Promise<void> {
    this.#looking = true;
    let scanAt = 0;
    while (!this.#stopping.aborted && (!this.#current || performance.now() - this.#alertAt < ATTENTION)) {
      const from = performance.now();
      if (from >= scanAt && !this.#isSettled()) {
        scanAt = Infinity;
        void this.#scan().finally(() => {
          scanAt = performance.now() + FIRST_POLL + SCAN_PAUSE * (performance.now() - from);
        });
      }
      await Promise.all(this.#candidates.map((candidate) => this.#check(candidate)));
      this.#decide();
      await delay(this.#current ? LATER_POLL : FIRST_POLL);
    }
    this.#looking = false;
  }

  /** With the page found, no further port is troubled. */
  #isSettled(): boolean {
    return this.#current !== undefined && isOwnPage(this.#current);
  }

  /** A port that refuses is not asked again while it is up, since it may be a debugger's or a database's. */
  async #scan(): Promise<void> {
    for (const { address, port } of (await this.#command.tree?.listeners()) ?? []) {
      if (this.#find(port) || this.#isSettled()) continue;
      const target = targetAt(address, port);
      const isSuccessor = this.#current !== undefined && !this.#current.up;
      const candidate: Candidate = {
        url: target.url,
        source: 'listening',
        namedAt: undefined,
        seenAt: performance.now(),
        isSuccessor,
      };
      this.#add(candidate);
      void this.#examine(candidate, target);
    }
  }

  async #check(candidate: Candidate): Promise<void> {
    // A server that is up is troubled again only when it is the one shown, and there is reason to doubt it.
    const isInDoubt = candidate === this.#current && performance.now() - this.#alertAt < OVERLAP;
    if (candidate.up && !isInDoubt) return;
    const { url } = candidate;
    const target = await reach(url);
    if (url !== candidate.url) return;
    if (target) candidate.seenAt = performance.now();
    if (!target) candidate.up = undefined;
    else if (!candidate.up) void this.#examine(candidate, target);
  }

  async #examine(candidate: Candidate, reached: Target): Promise<void> {
    // A server that has not named itself knows its address best.
    const target = candidate.namedAt === undefined ? targetAt(reached.address, portOf(reached.url)) : reached;
    const up: Candidate['up'] = { target, since: performance.now() };
    candidate.up = up;
    const owning = this.#isForeign(candidate).then((isForeign) => Object.assign(up, { isForeign }));
    const [kind] = await Promise.all([kindOf(target, this.#stopping), owning]);
    up.kind = kind;
    candidate.lastKind = kind;
    await this.#askAgain(candidate, up);
  }

  /** A site may answer with an error while it builds. The pauses grow, so that an API's log shows little of this. */
  async #askAgain(candidate: Candidate, up: NonNullable<Candidate['up']>): Promise<void> {
    const mayBeSite = candidate.source !== 'listening' || up.kind === 'other' || up.kind === 'html';
    for (let pause = LATER_POLL; mayBeSite && !up.isForeign && up.kind !== 'page'; pause *= BACK_OFF) {
      await delay(pause, undefined, { ref: false });
      if (this.#stopping.aborted || candidate.up !== up || this.#isSettled()) return;
      if ((await kindOf(up.target, this.#stopping)) !== 'page') continue;
      up.kind = 'page';
      candidate.lastKind = 'page';
      this.alert();
    }
  }

  async #isForeign({ source, url }: Candidate): Promise<boolean> {
    if (source === 'listening' || source === 'opened') return false;
    const port = portOf(url);
    if ((await this.#command.tree?.listeners())?.some((one) => one.port === port) ?? true) return false;
    if (source === 'printed') return true;
    // A port that we gave out is the command's, even where a container engine listens on it.
    const pid = (await listenersOf())?.find((one) => one.port === port)?.pid;
    const holder = pid && (await inspect(pid));
    if (!holder || holder.isZombie || FORWARDERS.test(holder.program)) return false;
    this.#reporter.warn(
      `Port ${port} has been taken by ${holder.program} (process ${pid}), which the command did not start. To show that, give --target.`,
    );
    return true;
  }

  #decide(): void {
    const previous = this.#current;
    const next = choose(this.#candidates, previous, performance.now());
    if (!next || this.#stopping.aborted) return;
    this.#current = next;
    this.target = next.up?.target ?? this.target;
    this.#mentioned.add(next);
    if (next !== previous) this.#command.claimPort(portOf(next.url));
    if (next !== previous && previous) this.#moved(next, previous);
    for (const other of this.#candidates) {
      if (!other.up?.kind || other.up.isForeign || this.#mentioned.has(other) || !next.up) continue;
      if (other.source === 'listening' && other.up.kind !== 'page') continue;
      this.#mentioned.add(other);
      this.#passOver(other);
    }
  }

  #moved({ url }: Candidate, previous: Candidate): void {
    if (previous.up) {
      this.#passOver(previous);
      this.#onChange(url, false);
    } else this.#reporter.warn(`The command’s server has moved to ${url.host}, and the tab follows it.`);
  }

  #passOver({ url }: Candidate): void {
    this.#reporter.warn(
      `Showing ${this.target?.url.host}, and not the command’s other server on ${url.host}. --target chooses.`,
    );
  }
}
