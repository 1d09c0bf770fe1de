import { LasttabError } from '../base/errors.js';
import { currentTask } from '../shutdown/task.js';
import type { RunningCall } from './call.js';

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
