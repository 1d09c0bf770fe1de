// Calls of the app's functions, and of the built-in ones: each is numbered, goes through the outbox, and awaits its reply.
import {
  ALREADY_ABORTED,
  type Call,
  type CallError,
  type Numbered,
  type Receipt,
  type Reply,
  STOP_READING,
} from '../../server/shared/protocol.js';
import { decode, encode, kindOf, refuseProperties } from '../../server/shared/values.js';
import { encodedIn } from '../../server/shared/wire.js';
import type { Inbox } from './inbox.js';
import type { Line } from './line.js';
import type { Outbox } from './outbox.js';
import { Reader } from './reader.js';
import { Uploader } from './uploader.js';

export const STOPPED = 'The app has stopped.';
const NOT_KEPT = 'The page was gone for a while, or is no tab, and the reply was not kept. The call has run.';
const NOT_UPLOADED = 'The page was gone before the files had arrived. The call has not run.';
const REFUSED =
  'was refused for its size, on its way to the app. Send it in parts, or raise the limit of the proxy.';

interface Pending {
  name: string;
  resolve(value: unknown): void;
  reject(error: Error): void;
  reader?: Reader;
}

export class Calls {
  readonly uploader: Uploader;
  /** After this time a page that is staying can call no more. */
  lastCallAt: number | undefined;
  readonly #line: Line;
  readonly #outbox: Outbox;
  readonly #inbox: Inbox;
  readonly #pending = new Map<number, Pending>();
  readonly #signalIds = new WeakMap<AbortSignal, number>();
  readonly #onSettled: (() => void)[] = [];
  #lastSignal = ALREADY_ABORTED;

  constructor(line: Line, outbox: Outbox, inbox: Inbox) {
    this.#line = line;
    this.#outbox = outbox;
    this.#inbox = inbox;
    this.uploader = new Uploader(line, outbox, inbox);
    inbox.onReply = (reply) => this.#take(reply);
    outbox.onRefused = (message) => this.#refused(message);
  }

  /** The server has yet to confirm something, or to answer it. */
  get isUnconfirmed(): boolean {
    if (this.#outbox.tally || this.uploader.isBusy) return true;
    for (const { reader } of this.#pending.values()) if (!reader) return true;
    return false;
  }

  call(type: Exclude<Call['type'], 'send'>, name: string, value: unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (this.lastCallAt && performance.now() > this.lastCallAt && type === 'call' && !this.#line.leaving)
        throw callError(STOPPED, 'stopped');
      this.#inbox.reach('used');
      const id = this.#add(type, name, value);
      this.#pending.set(id, { name, resolve, reject });
      if (type !== 'call') this.#line.askingToEnd.add(id);
    });
  }

  send(name: string, data: unknown): void {
    this.#add('send', name, data);
  }

  /** The value is taken as it is at this moment. The files in it follow by requests of their own. */
  #add(type: Call['type'], name: string, given: unknown): number {
    if (this.#line.stopped) throw callError(STOPPED, 'stopped');
    const files: (Blob & Partial<File>)[] = [];
    const signals: number[] = [];
    const take = (thing: object): number | undefined => {
      // By its tag, since it may be from a frame.
      const kind = kindOf(thing);
      if (kind === 'AbortSignal') return -signals.push(this.#idOf(thing as AbortSignal));
      if (kind !== 'Blob' && kind !== 'File') return undefined;
      refuseProperties(thing, kind);
      return files.push(thing as Blob) - 1;
    };
    const id = this.#outbox.add((n) => {
      const call: Call = { type, n, name, value: encode(given, subjectOf({ type, name }), take) };
      if (files.length > 0)
        call.files = files.map(({ size, type, name, lastModified, webkitRelativePath }) => ({
          size,
          type,
          name,
          lastModified,
          webkitRelativePath,
        }));
      if (signals.length > 0) call.signals = signals;
      if (this.#line.mayBeLeaving || this.#line.leaving) call.parting = true;
      return call;
    });
    if (files.length > 0) this.uploader.add(id, files);
    return id;
  }

  /** One signal may serve any number of calls. */
  #idOf(given: AbortSignal): number {
    if (given.aborted) return ALREADY_ABORTED;
    const signal = this.#signalIds.get(given) ?? ++this.#lastSignal;
    if (!this.#signalIds.has(given))
      given.addEventListener(
        'abort',
        () => this.#line.stopped || this.#outbox.add((n) => ({ type: 'abort', n, signal })),
      );
    this.#signalIds.set(given, signal);
    return signal;
  }

  confirm({ n, forgotten }: Omit<Receipt, 'type'>): void {
    this.#outbox.settle(n);
    this.#rejectUpTo(forgotten, NOT_KEPT, 'reply-lost');
    this.uploader.run();
  }

  /** The channel before this one may have lost a report. */
  reportAgain(): void {
    for (const [id, { reader }] of this.#pending)
      if (reader?.reported !== undefined) this.#inbox.taken(id, reader.reported);
    this.#inbox.report();
  }

  /** Resolves once the server has confirmed and answered everything, and has been told so. */
  async settled(): Promise<void> {
    const { tally } = this.#outbox;
    if (tally) void this.#line.post([JSON.stringify(tally)]);
    this.#outbox.flush();
    await this.#outbox.emptied();
    await this.uploader.finished();
    if (this.#pending.size > 0) await new Promise<void>((resolve) => this.#onSettled.push(resolve));
    await this.#inbox.reported();
  }

  /** The server has gone for good. Returns how many calls and messages it had not confirmed. */
  end(): number {
    const { isBusy } = this.uploader;
    this.#rejectUpTo(Infinity, STOPPED, 'stopped');
    return this.#outbox.abandon() || Number(isBusy);
  }

  #take(reply: Reply): void {
    const { id } = reply;
    const pending = this.#pending.get(id);
    this.#outbox.settle(id);
    if (this.uploader.isBusy) this.uploader.end(id, reply.type !== 'failure');
    if (!pending) return;
    const { name, resolve, reader } = pending;
    if (reply.type === 'failure') {
      this.#settle(id, errorOf(name, reply.error));
      if (!reader) this.#inbox.heard(id);
    } else if (reply.type === 'end') this.#settle(id);
    else if (reply.type === 'stream') {
      pending.reader = new Reader(this.#inbox, id);
      resolve(pending.reader);
    } else {
      try {
        const value = decode(reply.value, `The result of ${name}()`);
        if (reader) reader.push(value);
        else {
          resolve(value);
          this.#settle(id);
        }
      } catch (error) {
        // This browser lacks a kind of value that the server has.
        this.#settle(id, error as Error);
        if (reader) this.#inbox.taken(id, STOP_READING);
      }
    }
  }

  #refused(message: Numbered): string | undefined {
    const error = Object.assign(new RangeError(`${subjectOf(message as Call)} ${REFUSED}`), {
      code: 'too-large',
    });
    const isHeard = this.#pending.has(message.n);
    this.uploader.end(message.n, false);
    this.#settle(message.n, error);
    if (!isHeard) this.#inbox.emit('lasttab:error', error);
    return isHeard ? undefined : error.message;
  }

  #rejectUpTo(last: number, message: string, code: string): void {
    for (const id of this.#pending.keys()) {
      if (id > last) break;
      const isCutShort = this.uploader.end(id, false) && code === 'reply-lost';
      this.#settle(id, isCutShort ? callError(NOT_UPLOADED, 'work-lost') : callError(message, code));
    }
    this.uploader.endUpTo(last);
  }

  #settle(id: number, error?: Error): void {
    const pending = this.#pending.get(id);
    this.#pending.delete(id);
    this.#line.askingToEnd.delete(id);
    pending?.reader?.end(error);
    if (error) pending?.reject(error);
    if (this.#pending.size === 0) for (const listener of this.#onSettled.splice(0)) listener();
  }
}

/** Begins an error's sentence about what a call carries. */
function subjectOf({ type, name }: Pick<Call, 'type' | 'name'>): string {
  return type === 'send' ? `The message "${name}"` : `The input of ${name}()`;
}

export function callError(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}

/** It has the server's stack, which is where the fault is, and which the console then shows. */
function errorOf(name: string, { fields = [], ...facts }: CallError): Error {
  const error = Object.assign(new Error(facts.message), facts);
  for (const { name: field, value, errors } of fields) {
    try {
      const inner = (at: number): unknown => errors[at] && errorOf(name, errors[at]);
      Object.assign(error, { [field]: decode(encodedIn(value), `The error of ${name}()`, inner) });
    } catch {
      // This browser lacks that kind of value.
    }
  }
  return error;
}
