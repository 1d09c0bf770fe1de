// Tells the server when a signal that was given to a call is aborted.
import { ALREADY_ABORTED, type Numbered } from '../../../server/base/protocol.js';
import type { Delivery } from '../delivery/delivery.js';

/** Returns a function that gives a signal its id. One signal may serve any number of calls. */
export function signalIds(delivery: Delivery): (signal: AbortSignal) => number {
  const ids = new WeakMap<AbortSignal, number>();
  let last = ALREADY_ABORTED;
  const tell = (signal: number): void => {
    if (!delivery.host.refuses('abort'))
      delivery.add('abort', (n) => ({
        text: JSON.stringify({ type: 'abort', n, signal } satisfies Numbered),
      }));
  };
  return (signal) => {
    if (signal.aborted) return ALREADY_ABORTED;
    const id = ids.get(signal) ?? ++last;
    if (!ids.has(signal)) signal.addEventListener('abort', () => tell(id));
    ids.set(signal, id);
    return id;
  };
}
