import type { CallSupport } from '../delivery/delivery.js';

export function apiOf(calls: CallSupport): object {
  return new Proxy(
    {},
    // `await` and `JSON.stringify` ask every object for these two.
    {
      get: (_, name) =>
        typeof name === 'symbol' || name === 'then' || name === 'toJSON'
          ? undefined
          : (...args: unknown[]) => calls.call(name, args),
    },
  );
}
