// Reads an async generator, or any other async iterable, no further ahead than its page does.
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import type { Encoded } from '../../base/protocol.js';
import type { Sender } from '../sender.js';
import { UnderWay } from './under-way.js';

/** A generator that never waits would keep its items, and everything else, from going out. */
const LONGEST_TURN = 5;

interface Reading {
  sender: Sender;
  n: number;
  encode(item: unknown): Encoded;
  /** One that has asked for its signal may be cleaning up in answer to it, and is never taken for stuck. */
  heedsSignal(): boolean;
}

export function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return typeof Object(value)[Symbol.asyncIterator] === 'function';
}

/** Resolves when the source has ended, by itself or after it was called off. */
export async function pour(source: AsyncIterable<unknown>, reading: Reading): Promise<void> {
  const { sender, n, encode } = reading;
  const iterator = iteratorOf(source);
  let closing: Promise<unknown> | undefined;
  const underWay = new UnderWay();
  const close = (): Promise<unknown> => {
    closing ??= (async () => iterator.return?.())();
    return closing;
  };
  let isWaiting = false;
  // Most sources end their wait on `return`. A generator takes it up at its next `yield`.
  const interrupt = (): void => {
    if (!isWaiting) return;
    close().catch(() => {});
    underWay.watch((isStuck) => reading.heedsSignal() || sender.tell({ type: 'stuck', n, isStuck }));
  };

  sender.tell({ type: 'streams', n });
  const signal = sender.signalOf(n);
  signal.addEventListener('abort', interrupt);
  let turnEndsAt = performance.now() + LONGEST_TURN;
  try {
    for (await sender.untilRoom(n); !signal.aborted; ) {
      isWaiting = true;
      const { done, value } = await iterator.next();
      isWaiting = false;
      if (done || signal.aborted) return;
      sender.tell({ type: 'yielded', n, value: encode(value) });
      const room = sender.untilRoom(n);
      if (!room && performance.now() < turnEndsAt) continue;
      await (room ?? new Promise(setImmediate));
      turnEndsAt = performance.now() + LONGEST_TURN;
    }
  } finally {
    underWay.stop();
    signal.removeEventListener('abort', interrupt);
    if (!reading.heedsSignal()) sender.forgetSignal(n);
    sender.tell({ type: 'stuck', n, isStuck: false });
    await close();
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
