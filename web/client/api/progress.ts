// Keeps the server told of the replies that have come, the items that were taken, and the failures that were heard.
// A report says how things stand, so one that was lost is made good by the next.
import type { Progress } from '../../../server/base/protocol.js';
import { RETRY_PAUSE } from '../channels.js';
import type { DeliveryHost } from '../delivery/delivery.js';

/** One report serves for all the replies of this many milliseconds. */
const CONFIRM_AFTER = 100;

export class ProgressReports {
  /** The number of the last reply that has come. */
  seq = 0;
  readonly #host: DeliveryHost;
  readonly #unheard = new Set<number>();
  /** What has been taken of each stream, where that has changed since the last report. */
  readonly #changed = new Map<number, number>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #sending: Promise<unknown> | undefined;
  #isDue = false;

  constructor(host: DeliveryHost) {
    this.#host = host;
  }

  get current(): Progress {
    return { type: 'progress', seq: this.seq, streams: [...this.#changed], unheard: [...this.#unheard] };
  }

  /** Resolves once what is due has been sent, or could not be. */
  async sent(): Promise<void> {
    while (this.#sending) await this.#sending;
  }

  received(seq: number): void {
    this.seq = seq;
    this.#timer ??= setTimeout(() => this.send(), CONFIRM_AFTER);
  }

  failed(id: number): void {
    this.#unheard.add(id);
  }

  /** The app has been given this failure. That counts only once the page is seen to stay. */
  heard(id: number): void {
    if (!this.#unheard.has(id)) return;
    if (this.#host.isGoing()) return void setTimeout(() => this.heard(id), RETRY_PAUSE);
    this.#unheard.delete(id);
    this.send();
  }

  taken(id: number, count: number): void {
    this.#changed.set(id, count);
    this.send();
  }

  /** By request, one goes at a time. */
  send(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#isDue = this.#sending !== undefined;
    if (this.#isDue) return;
    const { line } = this.#host;
    const progress = this.current;
    this.#changed.clear();
    if (line.writer()) return void line.tell(progress);
    this.#sending = line.tell(progress).then((isSent) => {
      this.#sending = undefined;
      if (!isSent)
        for (const [id, count] of progress.streams) this.#changed.set(id, this.#changed.get(id) ?? count);
      if (isSent && this.#isDue) this.send();
      // With no channel up, the next welcome reports.
      else if (!isSent && line.channels.up.size > 0)
        this.#timer ??= setTimeout(() => this.send(), RETRY_PAUSE);
    });
  }
}
