// Chromium's DevTools protocol on a pair of pipes: JSON, with a NUL after each message.
import type { Readable, Writable } from 'node:stream';

interface Incoming {
  id?: number;
  result?: object;
  method?: string;
  params?: { type?: string };
  sessionId?: string;
}

export class DevToolsPipe {
  readonly #input: Writable;
  readonly #waiting = new Map<number, (result: object | undefined) => void>();
  #lastId = 0;
  #isClosed = false;

  constructor(input: Writable, output: Readable, onEvent: (event: Incoming) => void) {
    this.#input = input.on('error', () => {});
    let rest = '';
    output.setEncoding('utf8').on('error', () => {});
    output.on('data', (text: string) => {
      const messages = (rest + text).split('\0');
      rest = messages.pop() as string;
      for (const { id, result, ...event } of messages.map((one): Incoming => JSON.parse(one))) {
        if (event.method) onEvent(event);
        this.#waiting.get(id as number)?.(result);
      }
    });
    output.once('close', () => {
      this.#isClosed = true;
      for (const settle of this.#waiting.values()) settle(undefined);
    });
  }

  /** Resolves with nothing if the browser refuses, has gone, or says nothing for `timeout`. */
  send<Result = object>(
    method: string,
    params: object = {},
    { sessionId, timeout = 2000 }: { sessionId?: string | undefined; timeout?: number } = {},
  ): Promise<Result | undefined> {
    if (this.#isClosed) return Promise.resolve(undefined);
    const id = ++this.#lastId;
    this.#input.write(`${JSON.stringify({ id, method, params, sessionId })}\0`);
    return new Promise((resolve) => {
      const settle = (result?: object): void => {
        clearTimeout(timer);
        this.#waiting.delete(id);
        resolve(result as Result | undefined);
      };
      const timer = setTimeout(settle, timeout);
      this.#waiting.set(id, settle);
    });
  }
}
