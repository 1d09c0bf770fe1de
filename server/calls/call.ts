// One call from a page, from its arrival to its reply. The core has already seen to it that each comes here once.
import { attempt, describeError, LasttabError } from '../base/errors.js';
import { onAbort } from '../base/time.js';
import type { Call, CallError, ErrorField } from '../shared/protocol.js';
import { decode, encode } from '../shared/values.js';
import { textOf } from '../shared/wire.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { currentTask, runTask } from '../shutdown/task.js';
import { isAwaited, isCalledOff, lengthOf } from './core/traffic.js';
import type { Page } from './page.js';
import { CallSignals } from './signals.js';
import { isAsyncIterable, pour } from './stream.js';
import type { Upload } from './uploads.js';

/** A library's error may hold a whole request, and its answer. */
const LONGEST_FIELD = 1024 * 1024;
const MOST_ERRORS = 100;

export function labelOf({ type, name }: Call): string {
  return type === 'send' ? `message "${name}"` : `${name}()`;
}

export class RunningCall {
  readonly page: Page;
  readonly n: number;
  readonly label: string;
  readonly tab: string;
  readonly signals: CallSignals;
  readonly #call: Call;
  #upload: Upload | undefined;

  constructor(call: Call, page: Page, tab: string, shutdown: Shutdown) {
    const { n, signals = [], parting } = call;
    this.#call = call;
    this.page = page;
    this.n = n;
    this.label = labelOf(call);
    this.tab = tab;
    this.signals = new CallSignals(
      page.signals,
      signals,
      () => isCalledOff(page.traffic, n, shutdown.stopping.aborted),
      parting || n <= page.traffic.forgotten ? shutdown.timeout : undefined,
    );
  }

  expectFiles(upload: Upload): void {
    const { page, n } = this;
    this.#upload = upload;
    page.uploads.set(n, upload);
    const unwatch = this.#onGone(upload.pageHasGone);
    const cancel = (): void => {
      const aborted = this.signals.given.find((signal) => signal.aborted);
      if (aborted) upload.fail(aborted.reason);
    };
    const undos = [unwatch, ...this.signals.given.map((signal) => onAbort(signal, cancel))];
    cancel();
    const forget = (): void => {
      page.uploads.delete(n);
      for (const undo of undos) undo();
    };
    upload.whole.then(forget, forget);
  }

  /**
   * For what ends the app, and with it the page. If the page goes first, `action` runs in that very step, or else the
   * closing of the tab would end the app with no answer.
   */
  afterEarlierFiles<Result>(action: () => Result): Promise<Result> {
    const earlier = [...this.page.uploads].filter(([n]) => n < this.n).map(([, { whole }]) => whole);
    return new Promise((resolve) => {
      let result: Promise<Result> | undefined;
      const act = (): void => {
        result ??= (async () => action())();
        resolve(result);
      };
      if (earlier.length === 0) return act();
      const unwatch = this.#onGone(act);
      void Promise.allSettled(earlier).then(unwatch).then(act);
    });
  }

  /** `find` gives what is to be run on the call's value, or throws. Only a call with files does not start at once. */
  start(find: () => (value: unknown) => unknown): void {
    const { signals, label } = this;
    const action = async (): Promise<void> => {
      const perform = find();
      const files = this.#upload ? await this.#upload.whole : [];
      const outside = (at: number): unknown => (at < 0 ? signals.given[~at] : files[at]);
      const returned = perform(decode(this.#call.value, `The input of ${label}`, outside));
      // A Node stream may fail before an `await` is over, and must be listened to by then.
      const result = isThenable(returned) ? await returned : returned;
      signals.release();
      if (isAsyncIterable(result)) await pour(result, this);
      else this.#reply(result);
    };
    const failed = (cause: unknown): void => {
      this.fail(cause);
      signals.release();
    };
    // Only a stream, and a function that awaits the app's end, have not been answered by then.
    const done = (): void => {
      this.#reply(undefined);
      this.#upload?.release();
      // Whatever the function has left running keeps this object, and must not keep its files.
      this.#upload = undefined;
    };
    runTask(action, { done, failed }, this);
  }

  fail(cause: unknown): void {
    const { n, label } = this;
    const { given, hasRunOut } = this.signals;
    const wasCancelled = given.some(({ aborted }) => aborted);
    this.page.tell({ type: 'threw', n, label, cause, error: detailsOf(cause), wasCancelled, hasRunOut });
  }

  /** Returns a function that takes the listener off. */
  #onGone(listener: () => void): () => void {
    if (this.n <= this.page.traffic.forgotten) listener();
    else this.page.onGone.add(listener);
    return () => void this.page.onGone.delete(listener);
  }

  #reply(result: unknown): void {
    const { page, n } = this;
    const isWanted = this.#call.type !== 'send' && isAwaited(page.traffic, n);
    page.tell({
      type: 'returned',
      n,
      value: isWanted ? encode(result, `The result of ${this.label}`) : undefined,
    });
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return !isAsyncIterable(value) && typeof Object(value).then === 'function';
}

/** The page whose call is running. */
export interface Caller {
  /** The id of its tab, as in `app.tabs` and for `app.send`. */
  readonly tab: string;
  /**
   * Aborted when the page goes, when it stops reading a stream, and when the app stops. The call itself runs on.
   * A call that a page makes as it leaves first gets `drainTimeout` to finish.
   */
  readonly signal: AbortSignal;
}

/** Inside a function of `api`, and in whatever that calls or awaits, says who called it. */
export function caller(): Caller {
  const call = currentTask()?.call as RunningCall | undefined;
  if (call)
    return {
      tab: call.tab,
      get signal() {
        return call.signals.own;
      },
    };
  throw new LasttabError(
    'no-caller',
    'caller() works only in a function of "api" that a page has called. Call it there, and pass on what you need.',
  );
}

/**
 * What a page is told of an error: its stack, its cause, and those of its own fields that can be sent. Errors may hold
 * each other, so one that has been `seen` is only named.
 */
function detailsOf(thrown: unknown, seen: Set<unknown> = new Set()): CallError {
  const described = describeError(thrown);
  if (thrown !== Object(thrown) || seen.has(thrown) || seen.size >= MOST_ERRORS) return described;
  seen.add(thrown);
  // Validators hide their `issues` from `Object.keys`, and mark their own workings with an underscore.
  const names = Object.getOwnPropertyNames(thrown).filter((name) => !/^(_|(name|message|stack)$)/.test(name));
  const { stack } = thrown as Error;
  return {
    ...described,
    ...(typeof stack === 'string' ? { stack } : {}),
    // The error itself matters more than a field that cannot travel.
    fields: names.flatMap((name) => attempt(() => fieldOf(thrown as object, name, seen)) ?? []),
  };
}

function fieldOf(error: object, name: string, seen: Set<unknown>): ErrorField | undefined {
  const errors: Error[] = [];
  const take = (thing: object): number | undefined =>
    thing instanceof Error ? errors.push(thing) - 1 : undefined;
  const value = encode(Reflect.get(error, name), name, take);
  if (lengthOf(value) > LONGEST_FIELD) return undefined;
  return { name, value: textOf(value), errors: errors.map((one) => detailsOf(one, seen)) };
}
