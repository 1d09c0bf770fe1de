// One open channel of one page, and how far it has got in what the server has for it.
import type { IncomingMessage } from 'node:http';
import { lengthOf, packetAfter } from '../calls/core/traffic.js';
import type { Outlet, Page } from '../calls/page.js';
import type { Channel, Hello, ServerMessage } from '../shared/protocol.js';
import { type Frame, frameOf, lineOf } from '../shared/wire.js';

/** A frame costs far more than a short packet does, so packets share one up to this length. */
const SHARED_LENGTH = 128 * 1024;
const HEAD_LENGTH = 40;
/** A stream beside a WebSocket carries an event only if that takes no more packets than this. */
const SPARE_PACKETS = 64;

/** What every page is told once it has the packets before it. */
export interface Bulletin {
  roster: Frame | undefined;
  farewell: Frame | undefined;
  /** Nothing more is taken, and a channel that has had the farewell is closed. */
  isShut: boolean;
}

export abstract class Link implements Outlet {
  abstract readonly channel: Channel;
  readonly hello: Hello;
  readonly request: IncomingMessage;
  /** The last list of tabs that went out on it. */
  roster: Frame | undefined;
  /** From when it has joined, until it is forgotten. */
  #source: { page: Page; bulletin: Bulletin } | undefined;
  #seq = 0;
  /** It is made only once, however often the reader is found behind. */
  #next: { frame: Frame; seq: number } | undefined;
  #hasFarewell = false;

  constructor(hello: Hello, request: IncomingMessage) {
    this.hello = hello;
    this.request = request;
  }

  /** Sends a small frame, whatever the reader's state. */
  abstract send(frame: Frame): void;
  /** Sends unless the reader is behind. After a `false` it pumps once that has caught up. */
  abstract offer(frame: Frame): boolean;
  abstract close(): void;

  tell(message: ServerMessage): void {
    this.send({ text: lineOf(message) });
  }

  ping(): void {
    this.offer({ text: lineOf({ type: 'ping' }) });
  }

  join(page: Page, bulletin: Bulletin): void {
    this.#source = { page, bulletin };
    this.#seq = Math.min(this.hello.seq, page.traffic.posted);
    page.outlets.add(this);
  }

  leave(): void {
    this.#source?.page.outlets.delete(this);
    this.#source = undefined;
  }

  /**
   * A stream beside a WebSocket is a spare. It is written at once, where the socket's writes wait their turn, so it gets an
   * event out just before the app blocks. It carries what stands ahead of that event too, so that neither channel ever
   * leaves a gap and the page need only drop repeats. Replies alone, and anything large, are left to the socket.
   */
  pump(hasEvent = false): void {
    if (!this.#source) return;
    const { page, bulletin } = this.#source;
    const isSpare =
      this.channel === 'sse' &&
      page.outletsOf(this.hello.order).some(({ channel }) => channel === 'websocket');
    const { farewell, roster, isShut } = bulletin;
    const isUpToDate = (!isSpare || hasEvent || farewell) && this.#sendPackets(page, isSpare);
    if (!isUpToDate && !isSpare) return;
    if (farewell && isUpToDate && !this.#hasFarewell) {
      this.#hasFarewell = true;
      this.send(farewell);
    }
    if (farewell && isShut) this.close();
    else if (!farewell && roster && roster !== this.roster && this.offer(roster)) this.roster = roster;
  }

  /** Returns whether it has sent them all. */
  #sendPackets(page: Page, isSpare: boolean): boolean {
    const { order, posted, confirmed } = page.traffic;
    if (order !== this.hello.order) return true;
    while (Math.max(this.#seq, confirmed) < posted) {
      if (isSpare && posted - Math.max(this.#seq, confirmed) > SPARE_PACKETS) return false;
      this.#next ??= this.#gather(page, isSpare);
      if (!this.#next || !this.offer(this.#next.frame)) return false;
      this.#seq = this.#next.seq;
      this.#next = undefined;
    }
    return true;
  }

  #gather({ traffic }: Page, isSpare: boolean): { frame: Frame; seq: number } | undefined {
    let frame: Frame | undefined;
    let seq = this.#seq;
    let length = 0;
    for (let packet = packetAfter(traffic, seq); packet; packet = packetAfter(traffic, seq)) {
      length += HEAD_LENGTH + ('value' in packet ? lengthOf(packet.value) : 0);
      if (length > SHARED_LENGTH && (frame || isSpare)) break;
      const next = this.channel === 'websocket' ? frameOf(packet) : { text: lineOf(packet) };
      if (frame && next.binary) break;
      frame = frame ? { ...frame, text: `${frame.text}\n${next.text}` } : next;
      seq = packet.seq;
    }
    return frame && { frame, seq };
  }
}
