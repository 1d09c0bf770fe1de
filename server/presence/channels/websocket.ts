import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ServerOptions, WebSocket, WebSocketServer } from 'ws';
import { slicesOf } from '../../base/pieces.js';
import { type Hello, LAST_PIECE, MAX_MESSAGE_BYTES, MORE_PIECES, type Receipt } from '../../base/protocol.js';
import type { Hub } from './hub.js';
import { type Frame, frame } from './replay.js';
import type { Transport, TransportEvents } from './transport.js';
import { WriteQueue } from './write-queue.js';

/**
 * A browser stops reading, pings included, once a paused page has some 200 KB waiting. So past this many
 * bytes we ask whether the page's script is running, and hold the rest back until it says so.
 */
const WINDOW = 32 * 1024;
/** Only a peer that confirms what it has not read can get here. */
const MAX_QUEUED_BYTES = 4 * 1024 * 1024;
/** A line that cannot carry this much in two rounds of the heartbeat is taken for dead. */
const FRAGMENT = 64 * 1024;
const RECEIPT_DELAY = 10;
const GOING_AWAY = 1001;
const TOO_BIG = 1009;

const SYNC = frame({ type: 'sync' });

let acceptor: Promise<WebSocketServer> | undefined;

export async function acceptWebSocket(
  req: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  hub: Hub,
  hello: Hello,
): Promise<void> {
  const options = {
    noServer: true,
    clientTracking: false,
    maxPayload: MAX_MESSAGE_BYTES,
    closeTimeout: 1000,
  };
  acceptor ??= import('ws').then(({ WebSocketServer }) => new WebSocketServer(options as ServerOptions));
  (await acceptor).handleUpgrade(req, socket, head, (ws) => run(ws, req, hub, hello));
}

function run(ws: WebSocket, request: IncomingMessage, hub: Hub, hello: Hello): void {
  let unconfirmed = 0;
  let reader: 'reading' | 'asked' | 'just-confirmed' = 'reading';
  let closedByUs = false;
  let queued = 0;

  const writes = new WriteQueue();
  const { maxMessageBytes } = hub.delivery.api;
  const mostQueued = MAX_QUEUED_BYTES + maxMessageBytes;
  const send = ({ text, bytes }: Frame): void => {
    if (queued + ws.bufferedAmount > mostQueued) {
      ws.terminate();
      return;
    }
    unconfirmed += bytes;
    queued += bytes;
    writes.add(() => {
      queued -= bytes;
      sendWithPings(ws, slicesOf(text, FRAGMENT));
    });
  };

  const transport: Transport = {
    channel: 'websocket',
    request,
    send,
    offer(next) {
      if (reader === 'asked') return false;
      const fits = reader === 'just-confirmed' || unconfirmed + next.bytes <= WINDOW;
      reader = fits ? 'reading' : 'asked';
      send(fits ? next : SYNC);
      return fits;
    },
    holdWrites: () => writes.pageIsLeaving(),
    ping: () => writes.add(() => ws.ping()),
    close() {
      closedByUs = true;
      writes.flush();
      ws.close(1000);
    },
  };

  // Chromium answers no ping until the page has had a free moment since the handshake. A breakpoint or an
  // alert() at load would look like a hung browser, so the socket joins at its first sign of life.
  let joined: TransportEvents | undefined;
  const events = (): TransportEvents => {
    if (joined) return joined;
    joined = hub.join(hello, transport);
    arrived();
    return joined;
  };
  const arrived = hub.expect(events);
  ws.ping();

  const confirmSoon = gatherer((receipt) => send(frame(receipt)));
  const assemble = assembler(maxMessageBytes, () => ws.close(TOO_BIG));
  ws.on('message', (data: Buffer) => {
    writes.heard();
    const text = assemble(data);
    const outcome = text === undefined ? undefined : events().receive(text);
    if (outcome === 'synced') {
      [unconfirmed, reader] = [0, 'just-confirmed'];
      events().ready();
      if (reader === 'just-confirmed') reader = 'reading';
    } else if (outcome?.isUrgent) send(frame(outcome.receipt));
    else if (outcome) confirmSoon(outcome.receipt);
  });
  ws.once('pong', events);
  request.socket.on('data', () => joined?.alive());
  // A malformed or oversized frame: `ws` has already begun to close, with the code that says why.
  ws.on('error', () => events().closed(false));
  ws.on('close', (code) => events().closed(code === GOING_AWAY && !closedByUs));
}

/** The system's buffers hide how far a long message has got. The answers to pings between its fragments show it. */
function sendWithPings(ws: WebSocket, fragments: string[]): void {
  for (const [at, fragment] of fragments.entries()) {
    if (at > 0) ws.ping();
    ws.send(fragment, { fin: at === fragments.length - 1 });
  }
}

/** A receipt covers all that came before it, so only the latest of a run need be sent. */
function gatherer(send: (receipt: Receipt) => void): (receipt: Receipt) => void {
  let latest: Receipt | undefined;
  return (receipt) => {
    if (!latest) {
      setTimeout(() => {
        send(latest as Receipt);
        latest = undefined;
      }, RECEIPT_DELAY);
    }
    latest = receipt;
  };
}

/** Returns a function that takes what the socket delivers, and gives each message once it is whole. */
function assembler(limit: number, tooBig: () => void): (data: Buffer) => string | undefined {
  let pieces: Buffer[] = [];
  let size = 0;
  return (data) => {
    const mark = data.toString('latin1', 0, 1);
    if (mark !== MORE_PIECES && mark !== LAST_PIECE) return data.toString();
    size += data.length - 1;
    if (size > limit) return void tooBig();
    if (data.length > 1) pieces.push(data.subarray(1));
    if (mark === MORE_PIECES) return undefined;
    const whole = Buffer.concat(pieces).toString();
    [pieces, size] = [[], 0];
    return whole;
  };
}
