// Runs pages' calls of the app's functions. The hub has already seen to it that each comes here once.
import { nearest } from '../base/check.js';
import { failure, messageOf } from '../base/errors.js';
import type { Call, CallError, Progress } from '../base/protocol.js';
import { decode, encode } from '../base/values.js';
import type { CallHandler } from '../presence/channels/call-handler.js';
import type { Frame } from '../presence/channels/replay.js';
import type { Visit } from '../presence/core/state.js';
import type { Tabs } from '../presence/tabs.js';
import type { Shutdown } from '../shutdown/shutdown.js';
import { runFor } from './caller.js';
import type { Functions } from './check.js';
import { CallingPage } from './page.js';
import { Stream } from './stream.js';

/** The built browser client with its part for calls, put here by the build. */
declare const CLIENT_WITH_API_SCRIPT: string;

/** A generator that is aborted between two `yield`s may be working, or waiting for an event that never comes. */
const BUSY_STREAM_WAIT = 2000;

export class Calls implements CallHandler {
  readonly clientScript: string = CLIENT_WITH_API_SCRIPT;
  readonly #functions: Functions;
  readonly #tabs: Tabs;
  readonly #shutdown: Shutdown;
  readonly #pages = new Map<string, CallingPage>();

  constructor(functions: Functions, tabs: Tabs, shutdown: Shutdown) {
    this.#functions = functions;
    this.#tabs = tabs;
    this.#shutdown = shutdown;
    shutdown.onStop(() => {
      for (const page of this.#pages.values()) page.abortAll();
    });
  }

  call(visit: Visit, call: Call): void {
    const page = this.#pageOf(visit.key);
    const abort = new AbortController();
    page.aborts.add(abort);
    if (page.isGone || this.#shutdown.ending) abort.abort();
    const running = runFor({ tab: visit.tab, signal: abort.signal }, () => this.#run(page, call, abort));
    this.#shutdown.work.add(running, `${call.name}()`);
  }

  progress(key: string, { seq, streams }: Progress): void {
    const page = this.#pages.get(key);
    page?.confirm(seq);
    for (const [id, taken] of streams) page?.streams.get(id)?.read(taken);
  }

  replyAfter(key: string, seq: number): { seq: number; frame: Frame } | undefined {
    return this.#pages.get(key)?.after(seq);
  }

  knows(key: string): boolean {
    return this.#pages.has(key);
  }

  left(key: string): void {
    this.#pages.get(key)?.leave();
    this.#pages.delete(key);
  }

  #pageOf(key: string): CallingPage {
    const page = this.#pages.get(key) ?? new CallingPage(() => this.#tabs.hub.sendReplies(key));
    // A call from `pagehide` comes after the goodbye.
    if (this.#tabs.hasLeft(key)) page.leave();
    else this.#pages.set(key, page);
    return page;
  }

  /** Resolves once the call is no longer work in flight. It never rejects. */
  async #run(page: CallingPage, call: Call, abort: AbortController): Promise<void> {
    const { n: id, name } = call;
    try {
      const returned = this.#find(name)(...(decode(call.args) as unknown[]));
      // A function that returns `close()` would otherwise wait for itself.
      const result = returned === this.#shutdown.closed ? undefined : await returned;
      if (isAsyncIterable(result)) return this.#stream(page, call, abort, result);
      if (!page.isGone) page.post({ type: 'reply', id, value: encode(result, `The result of ${name}()`) });
    } catch (error) {
      this.#fail(page, call, abort.signal, error);
    }
    page.aborts.delete(abort);
  }

  /** A stream is no work while it runs, since it may be endless. Its ending is. */
  #stream(page: CallingPage, call: Call, abort: AbortController, source: AsyncIterable<unknown>): void {
    const { n: id, name } = call;
    const { signal } = abort;
    const stream = new Stream(() => abort.abort());
    const send = (item: unknown): number => {
      const value = encode(item, `An item of ${name}()`);
      page.post({ type: 'item', id, value });
      return value.length;
    };
    page.streams.set(id, stream);
    page.post({ type: 'stream', id });
    const ended = stream
      .run(source, signal, send)
      // The app's end must not pass for the stream's own.
      .then(() =>
        signal.aborted && this.#shutdown.ending
          ? page.post({ type: 'failure', id, error: STOPPED })
          : page.post({ type: 'end', id }),
      )
      .catch((error) => this.#fail(page, call, signal, error))
      .finally(() => {
        page.streams.delete(id);
        page.aborts.delete(abort);
      });
    const awaitEnd = (): void => {
      const deadline = stream.isBusy
        ? [new Promise((resolve) => setTimeout(resolve, BUSY_STREAM_WAIT).unref())]
        : [];
      this.#shutdown.work.add(Promise.race([ended, ...deadline]), `${name}()`);
    };
    if (signal.aborted) awaitEnd();
    else signal.addEventListener('abort', awaitEnd);
  }

  #find(name: string): (...args: unknown[]) => unknown {
    const found = this.#functions.get(name);
    if (found) return found;
    const names = [...this.#functions.keys()];
    const near = nearest(name, names);
    const fix = near ? `Did you mean "${near}"?` : `Its functions are ${names.join(', ') || 'none'}.`;
    throw Object.assign(new TypeError(`The app’s api has no function "${name}". ${fix}`), {
      code: 'unknown-function',
    });
  }

  /** With its page gone, nobody else would hear of it. */
  #fail(page: CallingPage, { n: id, name }: Call, signal: AbortSignal, thrown: unknown): void {
    const error = describe(thrown);
    if (!page.isGone) page.post({ type: 'failure', id, error });
    else if (!(signal.aborted && error.name === 'AbortError'))
      this.#shutdown.fail(failure('handler-failed', `${name}() failed after its page had gone`, thrown));
  }
}

const STOPPED: CallError = { name: 'Error', message: 'The app has stopped.', code: 'stopped' };

function describe(thrown: unknown): CallError {
  const { name, message, code } = Object(thrown) as Record<string, unknown>;
  return {
    name: typeof name === 'string' ? name : 'Error',
    message: typeof message === 'string' ? message : describeValue(thrown),
    ...(typeof code === 'string' || typeof code === 'number' ? { code } : {}),
  };
}

function describeValue(thrown: unknown): string {
  return typeof thrown === 'object' && thrown !== null
    ? 'Something that is not an Error was thrown.'
    : messageOf(thrown);
}

function isAsyncIterable(value: unknown): value is AsyncIterable<unknown> {
  return (
    typeof (value as Partial<AsyncIterable<unknown>> | null | undefined)?.[Symbol.asyncIterator] ===
    'function'
  );
}
