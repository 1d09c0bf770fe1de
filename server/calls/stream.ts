// Reads an async generator, or any other async iterable, no further ahead than its page does.
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { encode } from '../shared/values.js';
import { hasRoom } from './core/traffic.js';
import type { Page } from './page.js';
import type { CallSignals } from './signals.js';
import { UnderWay } from './under-way.js';

/** A generator that never waits would keep its items, and everything else, from going out. */
const LONGEST_TURN = 5;

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof Object(value)[Symbol.asyncIterator] === 'function';
}

/** Resolves when the source has ended, by itself or after it was called off. */
export async function pour(
  source: AsyncIterable<unknown>,
  { page, n, label, signals }: { page: Page; n: number; label: string; signals: CallSignals },
): Promise<void> {
  const iterator = iteratorOf(source);
  const underWay = new UnderWay();
  let closing: Promise<unknown> | undefined;
  const close = (): Promise<unknown> => {
    closing ??= (async () => iterator.return?.())();
    return closing;
  };
  let isWaiting = false;
  let resume = (): void => {};
  page.streams.set(n, {
    resume: () => resume(),
    close() {
      signals.abort();
      resume();
      if (!isWaiting) return;
      // Most sources end their wait on `return`. A generator takes it up at its next `yield`.
      close().catch(() => {});
      // One that has a signal may be cleaning up in answer to it, and is never taken for stuck.
      underWay.watch((isStuck) => signals.areUsed || page.tell({ type: 'stuck', n, isStuck }));
    },
  });

  page.tell({ type: 'streams', n });
  let turnEndsAt = performance.now() + LONGEST_TURN;
  try {
    while (!signals.areAborted) {
      if (hasRoom(page.traffic, n) && performance.now() < turnEndsAt) {
        isWaiting = true;
        const { done, value } = await iterator.next();
        isWaiting = false;
        if (done || signals.areAborted) return;
        page.tell({ type: 'yielded', n, value: encode(value, `An item of ${label}`) });
      } else {
        await new Promise<void>((resolve) => {
          if (hasRoom(page.traffic, n)) setImmediate(resolve);
          else resume = resolve;
        });
        turnEndsAt = performance.now() + LONGEST_TURN;
      }
    }
  } finally {
    isWaiting = false;
    underWay.stop();
    page.tell({ type: 'stuck', n, isStuck: false });
    await close().finally(() => page.streams.delete(n));
  }
}

/** The two kinds of stream have iterators that cannot close them while they wait, or before they are first read. */
function iteratorOf(source: AsyncIterable<unknown>): AsyncIterator<unknown> {
  const done = { done: true, value: undefined } as const;
  if (source instanceof ReadableStream) {
    const reader = source.getReader();
    return { next: () => reader.read() as never, return: () => reader.cancel().then(() => done) };
  }
  const iterator = source[Symbol.asyncIterator]();
  if (!isNodeStream(source)) return iterator;
  // Its iterator throws the error once it is read. With no listener until then, the process would crash.
  source.on('error', () => {});
  // When a child exits, Node discards whatever output nobody is listening for, and the page may not have asked yet.
  if (source instanceof Socket) source.on('readable', () => {});
  return {
    next: () => iterator.next(),
    async return() {
      if (source.errored) throw source.errored;
      source.destroy(new DOMException('The page has stopped reading.', 'AbortError'));
      return done;
    },
  };
}

function isNodeStream(source: Partial<Readable> | AsyncIterable<unknown>): source is Readable {
  return 'destroy' in source && typeof source.on === 'function';
}
