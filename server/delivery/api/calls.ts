// Runs pages' calls of the app's functions. Delivery has already seen to it that each comes here once.
import { nearest } from '../../base/check.js';
import { type Call, type Encoded, MAX_CALL_MESSAGE_BYTES } from '../../base/protocol.js';
import { decode, encode } from '../../base/values/codec.js';
import { runTask } from '../../shutdown/task.js';
import type { Caller } from '../caller.js';
import { isAwaited } from '../core/traffic.js';
import type { Api, Origin } from '../no-api.js';
import type { FunctionTable } from './check.js';
import { detailsOf } from './errors.js';
import { ArgumentSignals, CallerSignal } from './signals.js';
import { isAsyncIterable, pour } from './stream.js';
import { Uploads } from './uploads.js';

export class Functions implements Api {
  readonly maxMessageBytes: number = MAX_CALL_MESSAGE_BYTES;
  readonly names: string[];
  readonly #table: FunctionTable;
  readonly #uploads = new Uploads();
  readonly #signals = new ArgumentSignals();

  constructor(table: FunctionTable) {
    this.#table = table;
    this.names = [...table.keys()];
  }

  readonly upload: Api['upload'] = (page, n, from, body) => this.#uploads.take(page, n, from, body);
  readonly abort: Api['abort'] = (sender, id) => this.#signals.abort(sender, id);
  readonly release = (): void => this.#uploads.release();

  run(call: Call, origin: Origin): void {
    const { n, name } = call;
    const { sender, tab } = origin;
    const { signals, release: releaseArguments } = this.#signals.follow(call, sender);
    const signal = new CallerSignal(call, sender);
    const release = (): void => {
      releaseArguments();
      signal.release();
    };
    const caller: Caller = {
      tab,
      get signal() {
        return signal.get();
      },
    };
    const reply = (result: unknown): void => {
      const value = isAwaited(sender.traffic, n) ? encode(result, `The result of ${name}()`) : undefined;
      sender.tell({ type: 'returned', n, value });
    };
    const action = async (): Promise<void> => {
      const perform = this.#find(name);
      const files = call.files?.length ? await this.#uploads.expect(call, origin, signals) : [];
      const outside = (at: number): unknown => (at < 0 ? signals[~at] : files[at]);
      const returned = perform(
        ...(decode(call.args, `The input of ${name}()`, call.bytes, outside) as unknown[]),
      );
      // A Node stream may fail before an `await` is over, and must be listened to by then.
      const result = isThenable(returned) ? await returned : returned;
      release();
      const encodeItem = (item: unknown): Encoded => encode(item, `An item of ${name}()`);
      const heedsSignal = (): boolean => signal.isUsed || signals.length > 0;
      if (isAsyncIterable(result)) await pour(result, { sender, n, encode: encodeItem, heedsSignal });
      else reply(result);
      // Until here they are kept from the collector, which would remove what is on disk.
      files.length = 0;
    };
    const failed = (cause: unknown): void => {
      const wasCancelled = signals.some(({ aborted }) => aborted);
      sender.tell({
        type: 'threw',
        n,
        label: `${name}()`,
        cause,
        error: detailsOf(cause),
        wasCancelled,
        hasRunOut: signal.hasRunOut,
      });
      release();
    };
    // Only a stream, and a function that awaits the app's end, have not been answered by then.
    runTask(action, { done: () => reply(undefined), failed }, caller);
  }

  #find(name: string): (...args: unknown[]) => unknown {
    const found = this.#table.get(name);
    if (found) return found;
    const near = nearest(name, this.names);
    const fix = near ? `Did you mean "${near}"?` : `Its functions are ${this.names.join(', ') || 'none'}.`;
    const fields = name.includes('.')
      ? ' Of a class, only functions can be called, and not the objects in its fields.'
      : '';
    throw Object.assign(new TypeError(`The app’s api has no function "${name}". ${fix}${fields}`), {
      code: 'unknown-function',
    });
  }
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return !isAsyncIterable(value) && typeof Object(value).then === 'function';
}
