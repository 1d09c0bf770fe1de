import { LasttabError, messageOf } from '../../base/errors.js';
import { MAX_MESSAGE_BYTES, type ServerMessage } from '../../base/protocol.js';

export const REPLAY_BYTES = 16 * 1024 * 1024;
/** About what one event costs to keep, however small it is. */
const LEAST_COST = 256;

/** A message, serialised once for every tab. */
export interface Frame {
  readonly text: string;
  /** It follows the text, on a WebSocket. */
  readonly binary?: Uint8Array | undefined;
  /** The size of both. */
  readonly bytes: number;
  /** The one tab that it is for, if it is not for all. */
  readonly tab?: string | undefined;
}

export function frame(message: ServerMessage): Frame {
  const text = JSON.stringify(message);
  return { text, bytes: Buffer.byteLength(text) };
}

/** The latest events, by number. Every channel reads from here at its own pace, so none needs a queue. */
export class Replay {
  readonly #frames = new Map<number, Frame>();
  #cost = 0;
  first = 1;
  last = 0;

  append(name: string, data: unknown, tab?: string): void {
    const event = { ...this.#serialise(name, data), tab };
    this.#frames.set(++this.last, event);
    this.#cost += costOf(event);
    while (this.#cost > REPLAY_BYTES) {
      this.#cost -= costOf(this.get(this.first));
      this.#frames.delete(this.first++);
    }
  }

  /** For a number from `first` to `last`. */
  get(seq: number): Frame {
    return this.#frames.get(seq) as Frame;
  }

  #serialise(name: string, data: unknown): Frame {
    let event: Frame;
    try {
      event = frame({ type: 'event', seq: this.last + 1, name, data });
    } catch (cause) {
      const message = `The data of "${name}" must be a JSON value: ${messageOf(cause).split('\n')[0]}.`;
      throw new LasttabError('invalid-message', message, { cause });
    }
    if (event.bytes <= MAX_MESSAGE_BYTES) return event;
    const message = `The event "${name}" is ${event.bytes} bytes, over the limit of 1 MiB. Let the page fetch the data instead.`;
    throw new LasttabError('invalid-message', message);
  }
}

function costOf({ bytes }: Frame): number {
  return Math.max(bytes, LEAST_COST);
}
