// Finds a command's servers, and keeps to the one that has the page.
import { setTimeout as delay } from 'node:timers/promises';
import type { Listener } from '../../system/system.js';
import { portOf, reach, type Target, targetAt } from '../proxy/target.js';
import { type Candidate, choose, isOwnPage, OVERLAP, SOURCES } from './choice.js';
import { strangerOn } from './owner.js';
import { kindOf } from './probe.js';

const FIRST_POLL = 40;
const LATER_POLL = 250;
/** Asking the system is slow on some, so the pause after it is a multiple of the time that it took. */
const SCAN_PAUSE = 4;
/** How long it goes on looking after the last sign that something has changed. */
const ATTENTION = 60_000;
const BACK_OFF = 1.5;
const MAX_PRINTED = 8;

export interface FinderHost {
  /** Where the command's own processes listen. Nothing, where the system does not say. */
  listeners(): Promise<Listener[] | undefined>;
  readonly over: AbortSignal;
  chosen(candidate: Candidate, previous: Candidate | undefined): void;
  /** The server that is shown has only now given its address. */
  named(candidate: Candidate, wasPage: boolean): void;
  /** A server of the command's that is not the one shown. */
  passedOver(candidate: Candidate): void;
  portTaken(by: string): void;
}

export class Finder {
  readonly #host: FinderHost;
  readonly #candidates: Candidate[] = [];
  readonly #mentioned = new WeakSet<Candidate>();
  #current: Candidate | undefined;
  #target: Target | undefined;
  #alertAt = 0;
  #looking = false;

  constructor(host: FinderHost) {
    this.#host = host;
  }

  /** The server that is shown, even while it is down. */
  get target(): Target | undefined {
    return this.#target;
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
    if (isShown && source === 'printed') this.#host.named(known, wasPage);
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
    while (!this.#host.over.aborted && (!this.#current || performance.now() - this.#alertAt < ATTENTION)) {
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
    for (const { address, port } of (await this.#host.listeners()) ?? []) {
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
    const [kind] = await Promise.all([kindOf(target, this.#host.over), owning]);
    up.kind = kind;
    candidate.lastKind = kind;
    await this.#askAgain(candidate, up);
  }

  /** A site may answer with an error while it builds. The pauses grow, so that an API's log shows little of this. */
  async #askAgain(candidate: Candidate, up: NonNullable<Candidate['up']>): Promise<void> {
    const { over } = this.#host;
    const mayBeSite = candidate.source !== 'listening' || up.kind === 'other' || up.kind === 'html';
    for (let pause = LATER_POLL; mayBeSite && !up.isForeign && up.kind !== 'page'; pause *= BACK_OFF) {
      await delay(pause, undefined, { ref: false });
      if (over.aborted || candidate.up !== up || this.#isSettled()) return;
      if ((await kindOf(up.target, over)) !== 'page') continue;
      up.kind = 'page';
      candidate.lastKind = 'page';
      this.alert();
    }
  }

  async #isForeign({ source, url }: Candidate): Promise<boolean> {
    if (source === 'listening' || source === 'opened') return false;
    const port = portOf(url);
    if ((await this.#host.listeners())?.some((one) => one.port === port) ?? true) return false;
    if (source === 'printed') return true;
    // A port that we gave out is the command's, even where a container engine listens on it.
    const stranger = await strangerOn(port);
    if (stranger) this.#host.portTaken(stranger);
    return stranger !== undefined;
  }

  #decide(): void {
    const previous = this.#current;
    const next = choose(this.#candidates, previous, performance.now());
    if (!next || this.#host.over.aborted) return;
    this.#current = next;
    this.#target = next.up?.target ?? this.#target;
    this.#mentioned.add(next);
    if (next !== previous) this.#host.chosen(next, previous);
    for (const other of this.#candidates) {
      if (!other.up?.kind || other.up.isForeign || this.#mentioned.has(other) || !next.up) continue;
      if (other.source === 'listening' && other.up.kind !== 'page') continue;
      this.#mentioned.add(other);
      this.#host.passedOver(other);
    }
  }
}
