// Gives the page's code the server's events and replies, in their order and once each, and tells the server how far it
// has got. A report says how things stand, so one that was lost is made good by the next.
import type { Packet, Progress, Reply } from '../../server/shared/protocol.js';
import { decode } from '../../server/shared/values.js';
import { type Line, RETRY_PAUSE } from './line.js';

/** One report serves for all the packets of this many milliseconds. */
const CONFIRM_AFTER = 100;
/** How long an early event waits for a listener, once the page has been parsed or has begun to use its connection. */
const LISTENER_WAIT = 5000;

export class Inbox {
  onReply: (reply: Reply) => void = () => {};
  readonly #line: Line;
  readonly #listeners = new EventTarget();
  readonly #names = new Set<string>();
  readonly #waiting: Packet[] = [];
  /** What has yet to happen before the page's scripts can be taken to have run. */
  readonly #start = new Set<'parsed' | 'used'>(['parsed', 'used']);
  readonly #nextTask = new MessageChannel();
  #hasReplied = false;
  #isResumeDue = false;
  /** The calls whose failure has come, but has not reached the code of a page that is staying. */
  readonly #unheard = new Set<number>();
  readonly #heard = new Set<number>();
  #heardTimer: ReturnType<typeof setTimeout> | undefined;
  /** What has been taken of each stream, where that has changed since the last report. */
  readonly #taken = new Map<number, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending: Promise<unknown> | undefined;
  #isReportDue = false;

  constructor(line: Line) {
    this.#line = line;
    this.#nextTask.port1.onmessage = () => {
      this.#isResumeDue = this.#hasReplied = false;
      this.#deliver();
    };
    // Modules run before this event, and after the `readyState` has changed.
    if (document.readyState === 'complete') this.reach('parsed');
    else for (const name of ['DOMContentLoaded', 'load']) addEventListener(name, () => this.reach('parsed'));
  }

  on(name: string, listener: (value: never) => void): () => void {
    const relay = (event: Event): void => listener((event as CustomEvent<[never]>).detail[0]);
    this.#listeners.addEventListener(name, relay);
    this.#names.add(name);
    if (!`${name}`.startsWith('lasttab:')) this.reach('used');
    this.resume();
    return () => this.#listeners.removeEventListener(name, relay);
  }

  emit(name: string, value?: unknown): void {
    // In an array, since `detail` turns `undefined` into `null`.
    this.#listeners.dispatchEvent(new CustomEvent(name, { detail: [value] }));
  }

  /** A framework may load the app's code after the page has been parsed, so that alone shows too little. */
  reach(stage: 'parsed' | 'used'): void {
    if (!this.#start.has(stage)) return;
    // In a later task, since the script that is running may have more listeners to add.
    setTimeout(() => this.#start.delete(stage) && this.resume());
    setTimeout(() => this.stopWaiting(), LISTENER_WAIT);
  }

  stopWaiting(): void {
    this.#start.clear();
    this.resume();
  }

  receive(packet: Packet): void {
    const { hello } = this.#line;
    const before = hello.seq;
    if (packet.seq <= before) return;
    hello.seq = packet.seq;
    this.#timer ??= setTimeout(() => this.report(), CONFIRM_AFTER);
    if (packet.type === 'event' && packet.id <= hello.event) return;
    if (packet.type === 'event' || packet.type === 'missed') hello.event = Math.max(hello.event, packet.id);
    if (packet.type === 'missed') packet.from = Math.max(packet.from, before);
    if (packet.type === 'failure') this.#unheard.add(packet.id);
    this.#waiting.push(packet);
    if (this.#waiting.length === 1) this.#deliver();
  }

  /** Goes on with what is waiting, in a later task. Unlike a timer, this is as quick in a hidden tab. */
  resume(): void {
    if (this.#isResumeDue || this.#waiting.length === 0) return;
    this.#isResumeDue = true;
    this.#nextTask.port2.postMessage(0);
  }

  #deliver(): void {
    let count = 0;
    for (const packet of this.#waiting) {
      if (packet.type === 'event' || packet.type === 'missed') {
        // A page may run on for a moment after `pagehide`, and what it then sent in answer could be lost and reported.
        if (this.#line.leaving) break;
        const name = packet.type === 'event' ? packet.name : 'lasttab:missed';
        if (this.#start.size > 0 && !this.#names.has(name)) break;
        // A listener runs at once, where the code that awaits a reply runs only when this task is over.
        if (this.#hasReplied) {
          this.resume();
          break;
        }
        this.#emitPacket(name, packet);
      } else {
        this.#hasReplied = true;
        this.onReply(packet);
      }
      count++;
    }
    this.#waiting.splice(0, count);
  }

  #emitPacket(name: string, packet: Extract<Packet, { type: 'event' | 'missed' }>): void {
    try {
      this.emit(
        name,
        packet.type === 'event' ? decode(packet.value, `The event "${name}"`) : packet.seq - packet.from,
      );
    } catch (error) {
      // This browser lacks a kind of value that the server has.
      this.emit('lasttab:error', error);
    }
  }

  get progress(): Progress | undefined {
    const { seq } = this.#line.hello;
    return seq > 0
      ? { type: 'progress', seq, streams: [...this.#taken], unheard: [...this.#unheard] }
      : undefined;
  }

  /** The app has been given this failure. That counts only once the page is seen to stay. */
  heard(id: number): void {
    if (this.#unheard.has(id)) this.#heard.add(id);
    if (this.#heard.size > 0) this.#confirmHeard();
  }

  #confirmHeard(): void {
    const { isDone, askingToEnd, mayBeLeaving } = this.#line;
    clearTimeout(this.#heardTimer);
    if (isDone || askingToEnd.size > 0 || mayBeLeaving) {
      this.#heardTimer = setTimeout(() => this.#confirmHeard(), RETRY_PAUSE);
      return;
    }
    for (const id of this.#heard) this.#unheard.delete(id);
    this.#heard.clear();
    this.report();
  }

  /** The app has taken this many items of a stream, or has stopped reading. */
  taken(id: number, count: number): void {
    this.#taken.set(id, count);
    this.report();
  }

  /** By request, one goes at a time. */
  report(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#isReportDue = this.#sending !== undefined;
    const { progress } = this;
    if (this.#isReportDue || !progress) return;
    this.#taken.clear();
    if (this.#line.write(progress)) return;
    this.#sending = this.#line.tell(progress).then((isSent) => {
      this.#sending = undefined;
      if (!isSent)
        for (const [id, count] of progress.streams) this.#taken.set(id, this.#taken.get(id) ?? count);
      if (isSent && this.#isReportDue) this.report();
      // With no channel up, the next welcome reports.
      else if (!isSent && this.#line.up.size > 0)
        this.#timer ??= setTimeout(() => this.report(), RETRY_PAUSE);
    });
  }

  /** Resolves once the reports that are due have been sent, or could not be. */
  async reported(): Promise<void> {
    while (this.#sending) await this.#sending;
  }
}
