import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import type { ServerOptions, WebSocket, WebSocketServer } from 'ws';
import { type Hello, MAX_LINE_BYTES } from '../shared/protocol.js';
import { assembler, type Frame, slicesOf } from '../shared/wire.js';
import type { Hub } from './hub.js';
import { Link } from './link.js';
import { parseFrame } from './parse.js';
import { WriteQueue } from './write-queue.js';

/**
 * A browser stops reading, pings included, once a paused page has some 200 KB waiting. So past this many
 * bytes we ask whether the page's script is running, and hold the rest back until it says so.
 */
const WINDOW = 32 * 1024;
/** Only a peer that confirms what it has not read can get here. */
const MAX_QUEUED_BYTES = MAX_LINE_BYTES + 4 * 1024 * 1024;
/** A page sends anything longer in pieces. */
const MAX_PIECE_BYTES = 1024 * 1024;
/** A line that cannot carry this much in two rounds of the heartbeat is taken for dead. */
const FRAGMENT = 128 * 1024;
/** Each ping interrupts the browser's reading, which on a quick line is most of the cost. */
const LONG_FRAGMENT = 512 * 1024;
/** A reply usually stands for its call's receipt, and each frame more wakes the page between two calls. */
const RECEIPT_DELAY = 25;
const GOING_AWAY = 1001;
const TOO_BIG = 1009;

let acceptor: Promise<WebSocketServer> | undefined;

export async function acceptWebSocket(
  req: IncomingMessage,
  socket: Duplex,
  head: Buffer,
  hub: Hub,
  hello: Hello,
): Promise<void> {
  const options = { noServer: true, clientTracking: false, maxPayload: MAX_PIECE_BYTES, closeTimeout: 1000 };
  acceptor ??= import('ws').then(({ WebSocketServer }) => new WebSocketServer(options as ServerOptions));
  (await acceptor).handleUpgrade(req, socket, head, (ws) => new SocketLink(ws, req, hub, hello));
}

class SocketLink extends Link {
  readonly channel = 'websocket';
  readonly #ws: WebSocket;
  readonly #hub: Hub;
  readonly #writes = new WriteQueue();
  readonly #assemble = assembler();
  /** The sizes of the frame that is coming in, of what the page has not confirmed, and of what waits to be written. */
  #incoming = 0;
  #unconfirmed = 0;
  #queued = 0;
  #reader: 'reading' | 'asked' | 'just-confirmed' = 'reading';
  #receiptTimer: NodeJS.Timeout | undefined;
  #isClosedByUs = false;

  constructor(ws: WebSocket, request: IncomingMessage, hub: Hub, hello: Hello) {
    super(hello, request);
    this.#ws = ws;
    this.#hub = hub;
    this.#writes.follow(request.socket);
    // Chromium answers no ping until the page has had a free moment since the handshake. A breakpoint or an
    // alert() at load would look like a hung browser, so the socket joins at its first sign of life.
    const join = hub.expect(this);
    const closed = (isInOrder: boolean): void => {
      join();
      hub.closed(this, isInOrder);
    };
    ws.ping();
    ws.once('pong', join);
    ws.once('message', join);
    ws.on('message', (data: Buffer<ArrayBuffer>, isBinary) => this.#receive(data, isBinary));
    request.socket.on('data', () => hub.alive(hello));
    // A malformed or oversized frame: `ws` has already begun to close, with the code that says why.
    ws.on('error', () => closed(false));
    ws.on('close', (code) => closed(code === GOING_AWAY && !this.#isClosedByUs));
  }

  send(frame: Frame): void {
    const size = sizeOf(frame);
    if (this.#queued + this.#ws.bufferedAmount > MAX_QUEUED_BYTES) return void this.#ws.terminate();
    this.#unconfirmed += size;
    this.#queued += size;
    this.#writes.add(() => {
      this.#queued -= size;
      const length = size > FRAGMENT && this.#hub.needsFewPings(this.hello) ? LONG_FRAGMENT : FRAGMENT;
      if (frame.binary) this.#write(frame.binary, true, length);
      this.#write(Buffer.from(frame.text), false, length);
    });
  }

  offer(frame: Frame): boolean {
    if (this.#reader === 'asked') return false;
    const fits = this.#reader === 'just-confirmed' || this.#unconfirmed + sizeOf(frame) <= WINDOW;
    this.#reader = fits ? 'reading' : 'asked';
    if (fits) this.send(frame);
    else this.tell({ type: 'sync' });
    return fits;
  }

  holdWrites(): void {
    this.#writes.pageIsLeaving();
  }

  override ping(): void {
    this.#writes.add(() => this.#ws.ping());
    super.ping();
  }

  close(): void {
    if (this.#receiptTimer) this.#confirm();
    this.#isClosedByUs = true;
    this.#writes.flush();
    this.#ws.close(1000);
  }

  #receive(data: Buffer<ArrayBuffer>, isBinary: boolean): void {
    this.#writes.heard();
    this.#incoming += data.length;
    if (this.#incoming > MAX_LINE_BYTES) return void this.#ws.close(TOO_BIG);
    const frame = this.#assemble(isBinary ? data : data.toString());
    if (!frame) return;
    this.#incoming = 0;
    for (const message of parseFrame(frame)) {
      if (message.type === 'synced') this.#resume();
      else this.#hub.receive(this.hello, message);
      // A call's files set out only once it is confirmed.
      if (message.type === 'expect' || ('files' in message && message.files?.length)) this.#confirm();
      else if ('n' in message) this.#receiptTimer ??= setTimeout(() => this.#confirm(), RECEIPT_DELAY);
    }
  }

  #confirm(): void {
    clearTimeout(this.#receiptTimer);
    this.#receiptTimer = undefined;
    this.tell(this.#hub.receiptFor(this.hello));
  }

  #resume(): void {
    this.#unconfirmed = 0;
    this.#reader = 'just-confirmed';
    this.pump();
    if (this.#reader === 'just-confirmed') this.#reader = 'reading';
  }

  /** The system's buffers hide how far a long message has got. The answers to pings between its fragments show it. */
  #write(data: Uint8Array, binary: boolean, length: number): void {
    const fragments = slicesOf(data, length);
    for (const [at, fragment] of fragments.entries()) {
      if (at > 0) this.#ws.ping();
      this.#ws.send(fragment, { binary, fin: at === fragments.length - 1 });
    }
  }
}

/** A unit of text may be three bytes, for which the window leaves room. */
function sizeOf({ text, binary }: Frame): number {
  return text.length + (binary?.length ?? 0);
}
