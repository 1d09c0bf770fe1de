// One page: its record in the core, its open channels, and what the core's effects do.
import { failure, LasttabError, systemCode } from '../base/errors.js';
import type { Channel, Hello } from '../shared/protocol.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { type Context, decide } from './core/decide.js';
import { type Effect, type Input, newTraffic, type Traffic } from './core/traffic.js';
import { ON_LEAVING, SignalKeeper } from './signals.js';
import type { Upload } from './uploads.js';

/** An open channel, which reads the page's queue at its own pace. */
export interface Outlet {
  readonly channel: Channel;
  readonly hello: Hello;
  pump(hasEvent: boolean): void;
  /** Its page is leaving, and may still be sending. */
  holdWrites?(): void;
}

type PageContext = Context & { shutdown: Shutdown; noteActivity(): void };

export class Page {
  readonly traffic: Traffic;
  readonly outlets = new Set<Outlet>();
  readonly signals: SignalKeeper = new SignalKeeper();
  readonly streams = new Map<number, Record<'resume' | 'close', () => void>>();
  /** Of the calls that are waiting for their files. */
  readonly uploads = new Map<number, Upload>();
  /** Each is called once, when the page has gone. */
  readonly onGone = new Set<() => void>();
  readonly #app: PageContext;
  #isSendDue = false;

  constructor(hello: Hello, app: PageContext) {
    this.traffic = newTraffic(hello);
    this.#app = app;
  }

  /** The channels of one visit, which is the latest unless `order` names another. */
  outletsOf(order: number = this.traffic.order): Outlet[] {
    return [...this.outlets].filter(({ hello }) => hello.order === order);
  }

  rename(tab: string): void {
    this.traffic.tab = tab;
    for (const { hello } of this.outlets) hello.tab = tab;
  }

  /** Returns whether the input is something new from the page, on which the caller is to act. */
  tell(input: Input): boolean {
    const effects = decide(this.traffic, input, this.#app);
    for (const effect of effects) this.#perform(effect, input);
    return effects.at(-1)?.type === 'start';
  }

  #perform(effect: Effect, { type }: Input): void {
    if (effect.type === 'send' && type === 'yielded') this.#sendSoon();
    else if (effect.type === 'send') this.#send(type === 'event');
    else if (effect.type === 'resume' || effect.type === 'close') this.streams.get(effect.n)?.[effect.type]();
    else if (effect.type === 'abort') {
      this.signals.abort(ON_LEAVING);
      if (effect.isGone) for (const listener of this.onGone) this.onGone.delete(listener) && listener();
    } else if (effect.type === 'report') {
      const { code, what, cause } = effect;
      const { shutdown } = this.#app;
      if (code === 'work-lost') shutdown.fail(new LasttabError(code, what));
      else if (systemCode(cause) === 'work-lost') shutdown.fail(cause as LasttabError);
      else shutdown.fail(failure(code, what, cause));
    }
  }

  #send(hasEvent: boolean): void {
    for (const outlet of this.outlets) outlet.pump(hasEvent);
    this.#app.noteActivity();
  }

  /** After the promises that are ready have run, so that the items which they give share a frame. */
  #sendSoon(): void {
    if (this.#isSendDue) return;
    this.#isSendDue = true;
    process.nextTick(() => {
      this.#isSendDue = false;
      this.#send(false);
    });
  }
}
