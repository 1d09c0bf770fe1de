// Finds a command's servers, and keeps to the one that has the page.

import { setTimeout as delay } from 'node:timers/promises';
import { uptime } from '../../base/time.js';
import { nameOf } from '../../http/listen.js';
import { portOf, reach, type Target } from '../proxy/target.js';
import { type Candidate, choose, OVERLAP, SOURCES } from './choice.js';
import { kindOf } from './probe.js';

const FIRST_POLL = 40;
const LATER_POLL = 250;
/** How long it goes on looking after the last sign that something has changed. */
const ATTENTION = 60_000;
const MAX_CANDIDATES = 8;

export interface FinderHost {
  /** Whether the command's own processes listen there. Nothing, where the system does not say. */
  isOwn(port: number): Promise<boolean | undefined>;
  isOver(): boolean;
  chosen(candidate: Candidate, previous: Candidate | undefined): void;
  /** A server of the command's that is not the one shown. */
  passedOver(candidate: Candidate): void;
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
    const namedAt = source === 'port' ? undefined : uptime();
    const known = this.#candidates.find((one) => portOf(one.url) === portOf(url));
    if (known && known === this.#current) return;
    if (!known) this.#add({ url, source, namedAt, seenAt: 0 });
    else {
      // The first address that it prints for a port is the one to open. Later ones are from its log.
      if (known.namedAt === undefined || source === 'opened') Object.assign(known, { url, up: undefined });
      if (SOURCES.indexOf(source) > SOURCES.indexOf(known.source)) known.source = source;
      known.namedAt = namedAt;
    }
    this.alert();
  }

  /** Something may have changed, as when the server that is shown has refused a connection. */
  alert(): void {
    this.#alertAt = uptime();
    if (!this.#looking) void this.#look();
  }

  #add(candidate: Candidate): void {
    const spare = this.#candidates.findIndex(({ source, up }) => source === 'printed' && !up);
    if (this.#candidates.length >= MAX_CANDIDATES && spare >= 0 && this.#candidates[spare] !== this.#current)
      this.#candidates.splice(spare, 1);
    if (this.#candidates.length < MAX_CANDIDATES) this.#candidates.push(candidate);
  }

  async #look(): Promise<void> {
    this.#looking = true;
    while (!this.#host.isOver() && (!this.#current || uptime() - this.#alertAt < ATTENTION)) {
      await Promise.all(this.#candidates.map((candidate) => this.#check(candidate)));
      this.#decide();
      await delay(this.#current ? LATER_POLL : FIRST_POLL);
    }
    this.#looking = false;
  }

  async #check(candidate: Candidate): Promise<void> {
    // A server that is up is troubled again only when it is the one shown, and there is reason to doubt it.
    const isInDoubt = candidate === this.#current && uptime() - this.#alertAt < OVERLAP;
    if (candidate.up && !isInDoubt) return;
    const { url } = candidate;
    const target = await reach(url);
    if (url !== candidate.url) return;
    if (target) candidate.seenAt = uptime();
    if (!target) candidate.up = undefined;
    else if (!candidate.up) void this.#examine(candidate, target);
  }

  async #examine(candidate: Candidate, target: Target): Promise<void> {
    // A server that has not named itself knows its address best.
    if (candidate.namedAt === undefined)
      target.url = new URL(`http://${nameOf(target.address)}:${portOf(target.url)}/`);
    const up: Candidate['up'] = { target, since: uptime() };
    candidate.up = up;
    // A port that we gave out is the command's, even where a container engine listens on it.
    const owning = candidate.source !== 'printed' || this.#host.isOwn(portOf(target.url));
    const [kind, isOwn] = await Promise.all([kindOf(target), owning]);
    Object.assign(up, { kind, isForeign: isOwn === false });
    candidate.lastKind = kind;
  }

  #decide(): void {
    const previous = this.#current;
    const next = choose(this.#candidates, previous, uptime());
    if (!next || this.#host.isOver()) return;
    this.#current = next;
    this.#target = next.up?.target ?? this.#target;
    this.#mentioned.add(next);
    if (next !== previous) this.#host.chosen(next, previous);
    for (const other of this.#candidates) {
      if (!other.up?.kind || other.up.isForeign || this.#mentioned.has(other) || !next.up) continue;
      this.#mentioned.add(other);
      this.#host.passedOver(other);
    }
  }
}
