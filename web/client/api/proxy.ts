import { NO_API, type Progress, type ServerMessage } from '../../../server/base/protocol.js';

export type Answer = Promise<unknown> & AsyncIterable<unknown>;

/** The client's part for calls. An app with no `api` is served a client without it. */
export interface CallSupport {
  call(name: string, args: unknown[]): Answer;
  receive(message: ServerMessage): void;
  /** Resolves once no call is waiting for its reply. */
  settled(): Promise<void>;
  /** No reply will come any more. */
  abandon(): void;
}

export interface CallHost {
  /** Returns the call's number. */
  send(name: string, args: string): number;
  /** The server has every message up to this one. */
  confirmed(n: number): void;
  tell(progress: Progress): void;
}

export function apiOf(calls: CallSupport | undefined): object {
  const call = (name: string, args: unknown[]): Answer => calls?.call(name, args) ?? withoutApi();
  return new Proxy(
    {},
    // `await` and `JSON.stringify` ask every object for these two.
    {
      get: (_, name) =>
        typeof name === 'symbol' || name === 'then' || name === 'toJSON'
          ? undefined
          : (...args: unknown[]) => call(name, args),
    },
  );
}

export function callError(message: string, code: string): Error {
  return Object.assign(new Error(message), { code });
}

/** The page cannot know whether a function streams, so what it returns can be awaited or looped over. */
export function answerOf(result: Promise<unknown>): Answer {
  async function* items(): AsyncGenerator<unknown> {
    const stream = (await result) as AsyncIterable<unknown> | undefined;
    if (!stream?.[Symbol.asyncIterator])
      throw new TypeError('This function is no async generator. Use await, and not for await.');
    yield* stream;
  }
  return Object.assign(result, { [Symbol.asyncIterator]: items });
}

function withoutApi(): Answer {
  return answerOf(Promise.reject(Object.assign(new Error(), NO_API)));
}
