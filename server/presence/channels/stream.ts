import type { ServerResponse } from 'node:http';
import { piecesOf } from '../../base/pieces.js';
import type { Hello } from '../../base/protocol.js';
import type { Hub } from './hub.js';
import type { Frame } from './replay.js';

const MAX_QUEUED_BYTES = 64 * 1024;
/** A page sees nothing of an event until it is whole. It answers each piece, which shows life on a slow line. */
const PIECE_LENGTH = 64 * 1024;

export function acceptStream(res: ServerResponse, hub: Hub, hello: Hello): void {
  res.writeHead(200, {
    'content-type': 'text/event-stream',
    'cache-control': 'no-store, no-transform',
    'x-accel-buffering': 'no',
  });
  const send = ({ text }: Frame): void => {
    if (res.writableEnded) return;
    for (const piece of piecesOf(text, PIECE_LENGTH)) res.write(`data: ${piece}\n\n`);
    // Node would wait for the next tick, and the WebSocket waits longer. An app may block right after an event.
    res.socket?.uncork();
  };
  const events = hub.join(hello, {
    channel: 'sse',
    request: res.req,
    send,
    offer(next) {
      if (res.writableLength > MAX_QUEUED_BYTES) return false;
      send(next);
      return true;
    },
    // A stream has no ping frame: the page answers the ping message instead.
    ping() {},
    close() {
      // A reader that has stopped would never take the end, and would keep its socket.
      if (res.writableLength > MAX_QUEUED_BYTES) res.socket?.destroySoon();
      res.end();
    },
  });
  res.on('drain', events.ready);
  res.once('close', () => events.closed(false));
}
