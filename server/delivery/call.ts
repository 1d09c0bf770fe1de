// One call from a page, from its arrival to its reply. The core has already seen to it that each comes here once.
import type { Call } from '../base/protocol.js';
import { decode, encode } from '../base/values/codec.js';
import { runTask } from '../shutdown/task.js';
import { isAwaited, isCalledOff } from './core/traffic.js';
import { detailsOf } from './errors.js';
import type { Page } from './page.js';
import { CallSignals } from './signals.js';
import { isAsyncIterable, pour } from './stream.js';
import type { Upload } from './uploads.js';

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

  constructor(call: Call, page: Page, tab: string, app: { isStopping: boolean; drainTimeout: number }) {
    const { n, signals = [], parting } = call;
    this.#call = call;
    this.page = page;
    this.n = n;
    this.label = labelOf(call);
    this.tab = tab;
    this.signals = new CallSignals(
      page.signals,
      signals,
      () => isCalledOff(page.traffic, n, app.isStopping),
      parting || n <= page.traffic.forgotten ? app.drainTimeout : undefined,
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
    for (const signal of this.signals.given) signal.addEventListener('abort', cancel);
    cancel();
    const forget = (): void => {
      unwatch();
      page.uploads.delete(n);
      for (const signal of this.signals.given) signal.removeEventListener('abort', cancel);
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
