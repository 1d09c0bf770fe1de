// Gets a leaving page's messages out. It has no later turn of the event loop, so everything here is synchronous.

import { type ClientMessage, confirmationCookie } from '../../server/shared/protocol.js';
import { sizeOf } from '../../server/shared/values.js';
import { type Frame, lineOf, piecesOf, slicesOf } from '../../server/shared/wire.js';
import { ENGINE } from './engine.js';
import { ifAllowed } from './tab.js';

/** How much one request carries, in UTF-16 units, unless a single message is longer. */
const BATCH_LENGTH = 512 * 1024;
const LEFTOVERS_KEY = '__lasttab_unsent';
/** Chromium's buffer holds 128 KB. Each pause uses up some of the 500 ms that it allows a closing page. */
const BYTES_BETWEEN_PAUSES = 70_000;
/** In UTF-16 units, each of up to three bytes. */
const PIECE_LENGTH = 256 * 1024;
const PACED_PIECE_LENGTH = 16_384;
const PAUSE = 2;
/** For a server that is blocked, or a browser that takes no cookies. */
const CONFIRMATION_WAIT = 250;

interface Leftovers {
  page: string;
  url: string;
  lines: string[];
}

function block(ms: number): void {
  for (const end = performance.now() + ms; performance.now() < end; );
}

let writtenSincePause = 0;

/** Chromium drops a leaving page's message that does not fit in its buffer at once, and all that follow it. */
export function write(socket: WebSocket, { text, binary: bytes }: Frame, isLeaving: boolean): void {
  const isPaced = isLeaving && ENGINE.needsPacing;
  const length = isPaced ? PACED_PIECE_LENGTH : PIECE_LENGTH;
  const send = (piece: string | Uint8Array<ArrayBuffer>): void => {
    const size = !isPaced ? 0 : typeof piece === 'string' ? sizeOf(piece) : piece.length;
    if (writtenSincePause + size > BYTES_BETWEEN_PAUSES) {
      waitForNetworkProcess();
      writtenSincePause = 0;
    }
    socket.send(piece);
    writtenSincePause += size;
  };
  if (bytes) for (const slice of slicesOf(bytes, 4 * length)) send(slice);
  for (const piece of piecesOf(text, length)) send(piece);
}

/** The process that empties the buffer also keeps the cookies, and reading them after a write waits for its answer. */
function waitForNetworkProcess(): string {
  const cookies = cookiesWithout('__lasttab');
  block(PAUSE);
  return cookies;
}

/** Removes a cookie, and returns the others. */
function cookiesWithout(name: string): string {
  const cookies = ifAllowed(() => {
    // biome-ignore lint/suspicious/noDocumentCookie: only this way is synchronous
    document.cookie = `${name}=; path=/; max-age=0`;
    return document.cookie;
  });
  return cookies ?? '';
}

/** Keeps a closing page until its last requests are out, which on a busy machine no fixed wait makes sure of. */
export function linger(page: string): void {
  const start = performance.now();
  const waited = (): number => performance.now() - start;
  if (ENGINE.seesNewCookies) {
    const name = confirmationCookie(page);
    while (!waitForNetworkProcess().includes(name) && waited() < CONFIRMATION_WAIT);
    cookiesWithout(name);
  }
  block(ENGINE.linger - waited());
}

/** As many of the first lines as one request may carry, and at least one. */
export function firstBatch(lines: Iterable<string>, most: number = BATCH_LENGTH): string[] {
  const batch: string[] = [];
  let length = 0;
  for (const line of lines) {
    length += line.length + 1;
    if (length > most && batch.length > 0) break;
    batch.push(line);
  }
  return batch;
}

/** Sends `words`, and ahead of them as many of `lines` as the browser lets outlive the page. */
export function beacon(url: string, lines: string[], words: (ClientMessage | undefined)[]): void {
  const tail = words.flatMap((word) => (word ? lineOf(word) : []));
  let batch = firstBatch(lines);
  if (batch.length + tail.length === 0) return;
  while (!navigator.sendBeacon(url, [...batch, ...tail].join('\n')) && batch.length > 0)
    batch = batch.slice(0, batch.length >> 1);
}

/** The tab's next page sends these again, in case they did not get out. */
export function keepLeftovers(leftovers: Leftovers): void {
  // If storage is full or blocked and they do not arrive, the server reports them.
  if (leftovers.lines.length > 0)
    ifAllowed(() => sessionStorage.setItem(LEFTOVERS_KEY, JSON.stringify(leftovers)));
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
