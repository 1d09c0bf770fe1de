// Takes what pages hand over to the app's code and its events to them, and tells shutdown what is unfinished.

import { LasttabError, messageOf } from '../base/errors.js';
import type { Events } from '../base/events.js';
import { Countdown, onAbort } from '../base/time.js';
import { type Call, type Encoded, type Hello, LAST_WORDS, type Numbered } from '../shared/protocol.js';
import { encode } from '../shared/values.js';
import type { Ending, Shutdown } from '../shutdown/shutdown.js';
import { runListeners } from '../shutdown/task.js';
import type { Job } from '../shutdown/work.js';
import { labelOf, RunningCall } from './call.js';
import { SILENT_PAGE_WAIT } from './core/decide.js';
import { EventLog, missingOf, workOf } from './core/traffic.js';
import { type FunctionTable, unknownFunction } from './functions.js';
import { Page } from './page.js';
import { Spool } from './spool.js';
import { Upload } from './uploads.js';

/** More than there can be tabs. A page that has gone is kept, so that its stragglers are known for repeats. */
const KEPT_PAGES = 2500;
const LAST_MESSAGES = 'a page’s last messages';

export class Delivery {
  readonly log: EventLog = new EventLog();
  readonly pages = new Map<string, Page>();
  readonly shutdown: Shutdown;
  /** Sees an answer that is about to end the app, and may refuse it by throwing. */
  checkAnswer: ((value: unknown, encoded: Encoded) => void) | undefined;
  /** Resolves once the pages may be told of the end. Nothing, if they may at once. */
  beforeFarewell: (() => Promise<void> | undefined) | undefined;
  readonly #functions: FunctionTable | undefined;
  readonly #events: Events;
  readonly #spool = new Spool();
  /** What has come while the app's code was not ready for it. */
  #held: (() => void)[] | undefined;
  /** As the app ends, nothing but a pause shows that the pages' last messages are in. */
  #pause: Countdown | undefined;
  /** For messages that a page has announced, where it has no channel to bring them. */
  #stragglers = new Countdown(SILENT_PAGE_WAIT);

  constructor(functions: FunctionTable | undefined, events: Events, shutdown: Shutdown) {
    this.#functions = functions;
    this.#events = events;
    this.shutdown = shutdown;
    shutdown.work.add(() => this.#jobs());
    onAbort(shutdown.stopping, () => {
      if (this.#hasChannel()) this.noteActivity();
      for (const page of this.pages.values()) page.tell({ type: 'stop' });
    });
    onAbort(shutdown.drained, () => {
      for (const page of this.pages.values()) page.tell({ type: 'end' });
    });
    onAbort(shutdown.released, this.#spool.remove);
  }

  get isStopping(): boolean {
    return this.shutdown.ending !== undefined;
  }

  /** Starts nothing until the returned function is called. */
  holdBack(): () => void {
    const held: (() => void)[] = [];
    this.#held = held;
    return () => {
      this.#held = undefined;
      for (const start of held) start();
    };
  }

  pageOf(hello: Hello): Page {
    const known = this.pages.get(hello.page);
    if (known) return known;
    if (this.pages.size >= KEPT_PAGES) this.#dropOldest();
    const page = new Page(hello, this);
    this.pages.set(hello.page, page);
    return page;
  }

  /** To every tab, or to the one named. */
  broadcast(name: string, data: unknown, tab?: string): void {
    const event = this.log.append(name, encodeEvent(name, data), tab);
    for (const page of this.pages.values())
      if (page.traffic.isHere && (tab ?? page.traffic.tab) === page.traffic.tab) page.tell(event);
  }

  accept(hello: Hello, message: Numbered): void {
    const page = this.pageOf(hello);
    if (missingOf(page.traffic) > 0) this.#stragglers = new Countdown(SILENT_PAGE_WAIT);
    this.noteActivity();
    if (message.type === 'unsent' || message.type === 'abort') {
      if (page.tell(message) && message.type === 'abort') page.signals.abort(message.signal);
      return;
    }
    const { type, n, files } = message;
    if (!page.tell({ type: 'arrived', n, hello, label: labelOf(message), hasReply: type !== 'send' })) return;
    const call = new RunningCall(message, page, hello.tab, this.shutdown);
    if (files?.length) call.expectFiles(new Upload(call.label, files, this.#spool));
    const start = (): void => call.start(() => this.#find(message, call));
    if (this.#held) this.#held.push(start);
    else start();
  }

  #find({ type, name, value: encoded }: Call, call: RunningCall): (value: unknown) => unknown {
    if (type === 'send') return (data) => this.#emit(name, data, call);
    if (type === 'quit') return () => this.#end({ reason: 'quit' }, call);
    if (type === 'finish') return (value) => this.#end({ reason: 'finished', value }, call, encoded);
    const found = this.#functions?.get(name);
    if (!found) throw unknownFunction(name, this.#functions);
    return (args) => found(...(args as unknown[]));
  }

  #emit(name: string, data: unknown, call: RunningCall): Promise<void> {
    const listeners = this.#events.listenersOf('message');
    const failed = (cause: unknown): void => call.fail(cause);
    return new Promise((done) => runListeners(listeners, { name, data, tab: call.tab }, { done, failed }));
  }

  /** Resolves with whether this is what has ended the app. */
  async #end(ending: Ending, call: RunningCall, answer?: Encoded): Promise<boolean> {
    const isFirst = await call.afterEarlierFiles(() => {
      if (answer && !this.isStopping) this.checkAnswer?.(ending.value, answer);
      return this.shutdown.close(ending);
    });
    await this.beforeFarewell?.();
    return isFirst;
  }

  /** Once the app is ending, each sign of life starts the wait for the pages' last words again. */
  noteActivity(): void {
    if (this.isStopping) this.#pause = new Countdown(this.#hasChannel() ? SILENT_PAGE_WAIT : LAST_WORDS);
  }

  #jobs(): Job[] {
    const pages = [...this.pages.values()];
    const jobs = pages
      .flatMap(({ traffic }) => workOf(traffic))
      .map(({ label, isEarly }): Job => ({ name: label, kind: 'work', isEarly }));
    const hasAnnounced = (page: Page): boolean =>
      missingOf(page.traffic) > 0 && (this.#stragglers.running || page.outletsOf().length > 0);
    const isLeaving = ({ traffic }: Page): boolean => (traffic.lastWords?.until ?? 0) > performance.now();
    if (pages.some(hasAnnounced)) jobs.push({ name: LAST_MESSAGES, kind: 'work', isEarly: true });
    if (this.#pause?.running || pages.some(isLeaving))
      jobs.push({ name: LAST_MESSAGES, kind: 'expected', isEarly: true });
    return jobs;
  }

  #hasChannel(): boolean {
    return [...this.pages.values()].some(({ outlets }) => outlets.size > 0);
  }

  #dropOldest(): void {
    for (const [id, page] of this.pages) {
      if (page.outlets.size > 0 || workOf(page.traffic).length > 0) continue;
      page.tell({ type: 'end' });
      this.pages.delete(id);
      return;
    }
  }
}

function encodeEvent(name: string, data: unknown): Encoded {
  try {
    return encode(data, `The event "${name}"`);
  } catch (cause) {
    throw new LasttabError('invalid-message', messageOf(cause), { cause });
  }
}
