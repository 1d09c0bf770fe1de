import type { AsyncLocalStorage } from 'node:async_hooks';
import { LasttabError } from '../base/errors.js';

/** The page whose call is running. */
export interface Caller {
  /** The id of its tab, as in `app.tabs` and for `app.send`. */
  readonly tab: string;
  /** Aborted when the page goes, when it stops reading a stream, and when the app stops. The call itself runs on. */
  readonly signal: AbortSignal;
}

/** Made on the first call, since it slows every promise of the process a little. */
let storage: AsyncLocalStorage<Caller> | undefined;

/** Inside a function of `api`, and in whatever that calls or awaits, says who called it. */
export function caller(): Caller {
  const current = storage?.getStore();
  if (current) return current;
  throw new LasttabError(
    'no-caller',
    'caller() works only in a function of "api" that a page has called. Call it there, and pass on what you need.',
  );
}

export function runFor<Result>(who: Caller, action: () => Result): Result {
  storage ??= new (process.getBuiltinModule('node:async_hooks').AsyncLocalStorage)();
  return storage.run(who, action);
}
