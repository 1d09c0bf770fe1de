// Runs pages' calls of the app's functions. Delivery has already seen to it that each comes here once.
import { nearest } from '../../base/check.js';
import { type Call, type Encoded, MAX_CALL_MESSAGE_BYTES } from '../../base/protocol.js';
import { runTask } from '../../shutdown/task.js';
import type { Caller } from '../caller.js';
import { isAwaited } from '../core/traffic.js';
import type { Api, Origin } from '../no-api.js';
import type { Functions } from './check.js';
import { isAsyncIterable, pour } from './stream.js';
import { Uploads } from './uploads.js';
import { codecFor } from './versions.js';

/** The built browser client with its part for calls, put here by the build. */
declare const CLIENT_WITH_API_SCRIPT: string;

export function apiOf(functions: Functions): Api {
  const uploads = new Uploads();
  return {
    clientScript: () => CLIENT_WITH_API_SCRIPT,
    maxMessageBytes: MAX_CALL_MESSAGE_BYTES,
    run: (call, origin) => run(functions, uploads, call, origin),
    upload: (page, n, from, body) => uploads.take(page, n, from, body),
    release: () => uploads.release(),
  };
}

function run(functions: Functions, uploads: Uploads, call: Call, origin: Origin): void {
  const { n, name } = call;
  const { sender, tab, failed } = origin;
  const codec = codecFor(call);
  let signal: AbortSignal | undefined;
  const caller: Caller = {
    tab,
    get signal() {
      signal ??= sender.signalOf(n);
      return signal;
    },
  };
  const reply = (result: unknown): void => {
    const value = isAwaited(sender.traffic, n) ? codec.encode(result, `The result of ${name}()`) : undefined;
    sender.tell({ type: 'returned', n, value });
  };
  const action = async (): Promise<void> => {
    const perform = find(functions, name);
    const files = call.files?.length ? await uploads.expect(call, origin) : [];
    const returned = perform(...codec.argumentsOf(files));
    // A Node stream may fail before an `await` is over, and must be listened to by then.
    const result = isThenable(returned) ? await returned : returned;
    const encode = (item: unknown): Encoded => codec.encode(item, `An item of ${name}()`);
    if (isAsyncIterable(result))
      await pour(result, { sender, n, encode, heedsSignal: () => signal !== undefined });
    else reply(result);
    // Until here they are kept from the collector, which would remove what is on disk.
    files.length = 0;
  };
  // Only a stream, and a function that awaits the app's end, have not been answered by then.
  runTask(action, { done: () => reply(undefined), failed }, caller);
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return !isAsyncIterable(value) && typeof Object(value).then === 'function';
}

function find(functions: Functions, name: string): (...args: unknown[]) => unknown {
  const found = functions.get(name);
  if (found) return found;
  const names = [...functions.keys()];
  const near = nearest(name, names);
  const fix = near ? `Did you mean "${near}"?` : `Its functions are ${names.join(', ') || 'none'}.`;
  throw Object.assign(new TypeError(`The app’s api has no function "${name}". ${fix}`), {
    code: 'unknown-function',
  });
}
