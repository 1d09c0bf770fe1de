import type { ServerResponse } from 'node:http';
import type { Hello } from '../shared/protocol.js';
import { type Frame, piecesOf } from '../shared/wire.js';
import type { Hub } from './hub.js';
import { Link } from './link.js';

const MAX_QUEUED_BYTES = 64 * 1024;
/** A page sees nothing of an event until it is whole. It answers each piece, which shows life on a slow line. */
const PIECE_LENGTH = 64 * 1024;

export class StreamLink extends Link {
  readonly channel = 'sse';
  readonly #res: ServerResponse;

  constructor(res: ServerResponse, hub: Hub, hello: Hello) {
    super(hello, res.req);
    this.#res = res;
    res.writeHead(200, {
      'content-type': 'text/event-stream',
      'cache-control': 'no-store, no-transform',
      'x-accel-buffering': 'no',
    });
    res.on('drain', () => this.pump(true));
    res.once('close', () => hub.closed(this, false));
  }

  send({ text }: Frame): void {
    const res = this.#res;
    if (res.writableEnded) return;
    for (const piece of piecesOf(text, PIECE_LENGTH))
      res.write(`data: ${piece.replaceAll('\n', '\ndata: ')}\n\n`);
    // Node would wait for the next tick, and the WebSocket waits longer. An app may block right after an event.
    res.socket?.uncork();
  }

  offer(frame: Frame): boolean {
    if (this.#res.writableLength > MAX_QUEUED_BYTES) return false;
    this.send(frame);
    return true;
  }

  close(): void {
    // A reader that has stopped would never take the end, and would keep its socket.
    if (this.#res.writableLength > MAX_QUEUED_BYTES) this.#res.socket?.destroySoon();
    this.#res.end();
  }
}
