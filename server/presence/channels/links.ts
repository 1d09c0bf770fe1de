import type { Channel } from '../../base/protocol.js';
import type { Link } from './link.js';

/** The open channels, by their ids and by the visit that each belongs to. */
export class Links {
  readonly #byId = new Map<number, Link>();
  readonly #byKey = new Map<string, Link[]>();
  readonly #streams = new Set<Link>();
  #nextId = 0;

  get size(): number {
    return this.#byId.size;
  }

  /** Returns its id. */
  add(link: Link): number {
    this.#byId.set(this.#nextId, link);
    this.#byKey.set(link.key, [...this.of(link.key), link]);
    if (link.transport.channel === 'sse') this.#streams.add(link);
    return this.#nextId++;
  }

  remove(id: number): Link | undefined {
    const link = this.#byId.get(id);
    if (!link) return undefined;
    const rest = this.of(link.key).filter((other) => other !== link);
    if (rest.length > 0) this.#byKey.set(link.key, rest);
    else this.#byKey.delete(link.key);
    this.#byId.delete(id);
    this.#streams.delete(link);
    return link;
  }

  get(id: number): Link | undefined {
    return this.#byId.get(id);
  }

  all(): Link[] {
    return [...this.#byId.values()];
  }

  of(key: string): Link[] {
    return this.#byKey.get(key) ?? [];
  }

  has(key: string, channel: Channel): boolean {
    return this.of(key).some((link) => link.transport.channel === channel);
  }

  streamsOfOthers(key: string): number {
    return [...this.#streams].filter((link) => link.key !== key).length;
  }
}
