import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ServerOptions, WebSocket, WebSocketServer } from 'ws';
import { type Hello, MAX_MESSAGE_BYTES, type Receipt } from '../../base/protocol.js';
import { assembler, sendInFragments } from './fragments.js';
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
/** For a call, whose reply usually stands for its receipt. Each frame more wakes the page between two calls. */
const RECEIPT_DELAY = 50;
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
  writes.follow(request.socket);
  const { maxMessageBytes } = hub.delivery.api;
  const mostQueued = MAX_QUEUED_BYTES + maxMessageBytes;
  const send = (next: Frame): void => {
    const { bytes } = next;
    if (queued + ws.bufferedAmount > mostQueued) {
      ws.terminate();
      return;
    }
    unconfirmed += bytes;
    queued += bytes;
    writes.add(() => {
      queued -= bytes;
      sendInFragments(ws, next, () => hub.needsFewPings(hello));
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
  ws.on('message', (data: Buffer, isBinary) => {
    writes.heard();
    const whole = assemble(data, isBinary);
    const outcome = whole && events().receive(whole.text, whole.bytes);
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
