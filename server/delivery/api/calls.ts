// Runs pages' calls of the app's functions. Delivery has already seen to it that each comes here once.
import { nearest } from '../../base/check.js';
import { type Call, MAX_CALL_MESSAGE_BYTES } from '../../base/protocol.js';
import { decode, encode } from '../../base/values.js';
import { runTask } from '../../shutdown/task.js';
import type { Caller } from '../caller.js';
import { isAwaited } from '../core/traffic.js';
import type { Api, Origin } from '../no-api.js';
import type { Functions } from './check.js';
import { isAsyncIterable, pour } from './stream.js';

/** The built browser client with its part for calls, put here by the build. */
declare const CLIENT_WITH_API_SCRIPT: string;

export function apiOf(functions: Functions): Api {
  return {
    clientScript: () => CLIENT_WITH_API_SCRIPT,
    maxMessageBytes: MAX_CALL_MESSAGE_BYTES,
    run: (call, origin) => run(functions, call, origin),
  };
}

function run(functions: Functions, { n, name, args }: Call, { sender, tab, failed }: Origin): void {
  let signal: AbortSignal | undefined;
  const caller: Caller = {
    tab,
    get signal() {
      signal ??= sender.signalOf(n);
      return signal;
    },
  };
  const reply = (result: unknown): void => {
    const value = isAwaited(sender.traffic, n) ? encode(result, `The result of ${name}()`) : undefined;
    sender.tell({ type: 'returned', n, value });
  };
  const action = async (): Promise<void> => {
    const returned = find(functions, name)(...(decode(args) as unknown[]));
    // A Node stream may fail before an `await` is over, and must be listened to by then.
    const result = isAsyncIterable(returned) ? returned : await returned;
    if (isAsyncIterable(result))
      await pour(result, { sender, n, name, heedsSignal: () => signal !== undefined });
    else reply(result);
  };
  // Only a stream, and a function that awaits the app's end, have not been answered by then.
  runTask(action, { done: () => reply(undefined), failed }, caller);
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
