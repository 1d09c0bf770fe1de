// Calls of the app's functions. Each goes out as a message, and so arrives once. Its reply comes again until confirmed.
import { NO_API, type Progress, type ServerMessage, STOP_READING } from '../../../server/base/protocol.js';
import { type CallSupport, callError, type Delivery, STOPPED } from '../delivery/delivery.js';
import { errorOf, resultOf } from './incoming.js';
import { outgoingCall } from './outgoing.js';
import { ProgressReports } from './progress.js';
import { proxyFor } from './proxy.js';
import { answerOf, Reader } from './reader.js';
import { signalIds } from './signals.js';
import { Uploader } from './uploader.js';

const NOT_KEPT = 'The page was gone for a while, or is no tab, and the reply was not kept. The call has run.';
const NOT_UPLOADED = 'The page was gone before the files had arrived. The call has not run.';

type Arrived = Extract<ServerMessage, { id: number }>;

interface Pending {
  name: string;
  resolve(value: unknown): void;
  reject(error: Error): void;
  reader?: Reader;
}

export class Calls implements CallSupport {
  readonly api: object;
  readonly #delivery: Delivery;
  readonly #idOf: (signal: AbortSignal) => number;
  readonly #reports: ProgressReports;
  readonly #uploader: Uploader;
  readonly #pending = new Map<number, Pending>();
  readonly #onSettled: (() => void)[] = [];

  constructor(delivery: Delivery) {
    this.api = proxyFor(
      (name, values) => this.#call(name, values),
      () => delivery.host.line.boot?.functions,
    );
    this.#delivery = delivery;
    this.#idOf = signalIds(delivery);
    this.#reports = new ProgressReports(delivery.host);
    this.#uploader = new Uploader(delivery.host);
  }

  #call(name: string, values: unknown[]): unknown {
    return answerOf(
      new Promise((resolve, reject) => {
        const { boot } = this.#delivery.host.line;
        if (boot && !boot.functions) throw errorOf(name, NO_API);
        const files: Blob[] = [];
        const isParting = this.#delivery.host.mayBeLeaving();
        const id = this.#delivery.add('call', (n) =>
          outgoingCall(n, name, values, files, this.#idOf, isParting),
        );
        this.#pending.set(id, { name, resolve, reject });
        if (files.length > 0) this.#uploader.add(id, files);
      }),
    );
  }

  receive(message: ServerMessage): void {
    if (message.type === 'welcome') this.#reportAgain();
    else if (message.type === 'forgotten') this.#rejectUpTo(message.n, NOT_KEPT, 'reply-lost');
    else if (message.type === 'receipt' && message.forgotten)
      this.#rejectUpTo(message.forgotten, NOT_KEPT, 'reply-lost');
    else if ('id' in message && message.seq > this.#reports.seq) {
      this.#reports.received(message.seq);
      this.#delivery.outbox.settle({ n: message.id });
      this.#take(message);
    }
  }

  progress(): Progress | undefined {
    return this.#reports.seq > 0 ? this.#reports.current : undefined;
  }

  isWaiting(): boolean {
    return [...this.#pending.values()].some(({ reader }) => !reader);
  }

  uploaded(): Promise<void> {
    return this.#uploader.finished();
  }

  async settled(): Promise<void> {
    if (this.#pending.size > 0) await new Promise<void>((resolve) => this.#onSettled.push(resolve));
    await this.#reports.sent();
  }

  end(): void {
    this.#rejectUpTo(Infinity, STOPPED, 'stopped');
  }

  /** The channel before this one may have lost a report. */
  #reportAgain(): void {
    for (const [id, { reader }] of this.#pending)
      if (reader?.reported !== undefined) this.#reports.taken(id, reader.reported);
    if (this.#reports.seq > 0) this.#reports.send();
  }

  #take(reply: Arrived): void {
    const { id } = reply;
    const pending = this.#pending.get(id);
    this.#uploader.end(id, reply.type !== 'failure');
    if (reply.type === 'failure') {
      this.#reports.failed(id);
      this.#settle(id, errorOf(`${pending?.name}`, reply.error));
      if (pending && !pending.reader) this.#reports.heard(id);
    } else if (reply.type === 'end') this.#settle(id);
    else if (pending && reply.type === 'stream') {
      pending.reader = new Reader({
        report: (taken) => this.#reports.taken(id, taken),
        heard: () => this.#reports.heard(id),
      });
      pending.resolve(pending.reader);
    } else if (pending && reply.type !== 'stream') this.#deliver(reply, pending);
  }

  #deliver(
    { type, id, value, bytes }: Extract<Arrived, { value: unknown }>,
    { name, resolve, reader }: Pending,
  ): void {
    try {
      const decoded = resultOf(name, value, bytes);
      if (type === 'item') reader?.push(decoded);
      else {
        resolve(decoded);
        this.#settle(id);
      }
    } catch (error) {
      // This browser lacks a kind of value that the server has.
      this.#settle(id, error as Error);
      if (reader) this.#reports.taken(id, STOP_READING);
    }
  }

  #rejectUpTo(last: number, message: string, code: string): void {
    for (const id of this.#pending.keys()) {
      if (id > last) return;
      const isCutShort = this.#uploader.end(id, false) && code === 'reply-lost';
      this.#settle(id, isCutShort ? callError(NOT_UPLOADED, 'work-lost') : callError(message, code));
    }
  }

  #settle(id: number, error?: Error): void {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    pending?.reader?.end(error);
    if (error) pending?.reject(error);
    if (this.#pending.size === 0) for (const listener of this.#onSettled.splice(0)) listener();
  }
}
