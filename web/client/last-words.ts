// Gets a leaving page's messages out. It has no later turn of the event loop, so everything here is synchronous.
import type { ClientMessage } from '../../server/base/protocol.js';
import { ENGINE } from './engine.js';
import { firstBatch } from './outbox.js';
import { piecesOf } from './pieces.js';

const LEFTOVERS_KEY = '__lasttab_unsent';
/** In UTF-16 units, each of up to three bytes. Chromium's buffer holds 128 KB. */
const PIECE_LENGTH = 16_384;
const PAUSE = 2;

interface Leftovers {
  page: string;
  url: string;
  lines: string[];
}

export function block(ms: number): void {
  for (const end = performance.now() + ms; performance.now() < end; );
}

let writtenSincePause = 0;

/** Chromium drops a leaving page's message that does not fit in its buffer at once, and all that follow it. */
export function writePaced(socket: WebSocket, text: string): void {
  for (const piece of piecesOf(text, ENGINE.needsPacing ? PIECE_LENGTH : undefined)) {
    if (ENGINE.needsPacing && writtenSincePause >= PIECE_LENGTH) {
      waitForNetworkProcess();
      writtenSincePause = 0;
    }
    socket.send(piece);
    writtenSincePause += piece.length;
  }
}

/** The process that empties the buffer also keeps the cookies, and reading them after a write waits for its answer. */
function waitForNetworkProcess(): void {
  try {
    // biome-ignore lint/suspicious/noDocumentCookie: only this way is synchronous, and an expired cookie is not stored
    document.cookie = '__lasttab=; max-age=0';
    void document.cookie;
  } catch {
    // With cookies blocked, the pause alone must do.
  }
  block(PAUSE);
}

/** Sends `words`, and ahead of them as many of `lines` as the browser lets outlive the page. */
export function beacon(url: string, lines: string[], words: (ClientMessage | undefined)[]): void {
  const tail = words.filter(Boolean).map((word) => JSON.stringify(word));
  let batch = firstBatch(lines);
  if (batch.length + tail.length === 0) return;
  while (!navigator.sendBeacon(url, [...batch, ...tail].join('\n')) && batch.length > 0)
    batch = batch.slice(0, batch.length >> 1);
}

/** The tab's next page sends these again, in case they did not get out. */
export function keepLeftovers(leftovers: Leftovers): void {
  try {
    if (leftovers.lines.length > 0) sessionStorage.setItem(LEFTOVERS_KEY, JSON.stringify(leftovers));
  } catch {
    // Storage is full or blocked. If they do not arrive, the server reports them.
  }
}

/** Synchronous, so that they arrive before anything that this page asks or sends. */
export function sendLeftovers(thisPage: string): void {
  try {
    const { page, url, lines }: Leftovers = JSON.parse(
      sessionStorage.getItem(LEFTOVERS_KEY) ?? '{"lines":[]}',
    );
    sessionStorage.removeItem(LEFTOVERS_KEY);
    // A page that is back from the back/forward cache still has its own.
    while (page !== thisPage && lines.length > 0) {
      const request = new XMLHttpRequest();
      request.open('POST', url, false);
      request.send(lines.splice(0, firstBatch(lines).length).join('\n'));
      if (request.status !== 200) return;
    }
  } catch {
    // Storage is blocked, or the server that they were meant for has gone.
  }
}
