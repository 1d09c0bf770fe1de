// The page's line to its server. It keeps a WebSocket and an SSE stream open, and looks for the server when both are gone.
import {
  type Boot,
  type Channel,
  type ClientMessage,
  type Hello,
  OTHER_RUN,
  PREFIX,
  RESTARTED,
  SAME_RUN,
  type ServerMessage,
} from '../../server/shared/protocol.js';
import { assembler, frameOf, lineOf, MORE_PIECES, messagesIn } from '../../server/shared/wire.js';
import { ENGINE } from './engine.js';
import { write } from './last-words.js';
import { RequestStream } from './request-stream.js';
import { randomId } from './tab.js';

export const RETRY_PAUSE = 400;
/** Until the server has said how long to look for it. */
const DEFAULT_PATIENCE = 5000;
const TOO_BIG = 1009;

export type Source = WebSocket | EventSource | RequestStream;

/** Why the page's own run of the server will not be reached again. */
export type Loss = 'restarted' | 'refused' | 'unreachable';

interface LineEvents {
  /** With no `channel`, it has come in answer to a request. */
  receive(message: ServerMessage, channel?: Channel): void;
  changed(): void;
  /** The stream has been cut, as it is when another page is on its way. */
  cut(): void;
  /** The socket was closed over the size of a message. */
  overflowed(): void;
  lost(why: Loss): void;
}

export const isBroken = (source: Source): boolean => source.readyState > 1;

export class Line {
  readonly hello: Hello = {
    run: '',
    tab: 'frame',
    order: 0,
    page: randomId(),
    seq: 0,
    event: 0,
    visible: true,
  };
  boot: Boot | undefined;
  /** The page has had its `pagehide`. Or it has had that, or a `beforeunload` that has not yet come to nothing. */
  leaving = false;
  mayBeLeaving = false;
  /** The page has heard of an end after which it closes or reloads. */
  isDone = false;
  /** Its calls of `quit` and `finish` that have had no reply. */
  readonly askingToEnd = new Set<number>();
  /** The app has ended, or does not take this page. */
  stopped = false;
  /** Goes up with each sign of life from the server. */
  signsOfLife = 0;
  readonly sources = new Map<Channel, Source>();
  /** Those that the server has welcomed. */
  readonly up = new Set<Channel>();
  /** The latest try to reach the server got no answer. */
  isUnanswered = false;
  readonly #host: LineEvents;
  /** Counted in attempts, not by the clock, so that sleep uses up none of the time to retry. */
  #failures = 0;
  #triedAt = -RETRY_PAUSE;
  #streamDue = false;
  #attempt: object | undefined;
  #sweeper: ReturnType<typeof setTimeout> | undefined;

  constructor(host: LineEvents) {
    this.#host = host;
  }

  /** Firefox closes it as a navigation starts, and may run the page's listeners before it says so. */
  get socket(): WebSocket | undefined {
    const socket = this.sources.get('websocket') as WebSocket | undefined;
    return socket && this.up.has('websocket') && !isBroken(socket) ? socket : undefined;
  }

  adopt(boot: Boot): void {
    this.boot = boot;
    this.hello.run = boot.run;
    this.hello.event = boot.event;
  }

  url(route: string): string {
    this.hello.visible = !document.hidden;
    return `${location.origin}${PREFIX}${route}?${new URLSearchParams(this.hello as never)}`;
  }

  /** Writes to the WebSocket. Returns whether one was open. */
  write(message: ClientMessage): boolean {
    const { socket } = this;
    if (socket) write(socket, frameOf(message), this.leaving);
    return socket !== undefined;
  }

  /** Sends a message of the protocol's own, once. Resolves with whether it is on its way. */
  async tell(message: ClientMessage): Promise<boolean> {
    return this.write(message) || (await this.post([lineOf(message)])) === 200;
  }

  /** A request does not queue behind what the socket has still to carry. Resolves with its status, or else 0. */
  async post(lines: string[]): Promise<number> {
    const response = await fetch(this.url('messages'), { method: 'POST', body: lines.join('\n') }).catch(
      () => {},
    );
    const receipt = await response?.json().catch(() => {});
    if (response?.ok && receipt) this.#receive(receipt);
    return response && (receipt || !response.ok) ? response.status : 0;
  }

  /** Opens whichever is missing. The stream waits for the WebSocket's outcome: alone, it cannot speak for a page that blocks as it loads. */
  open(): void {
    this.#streamDue = true;
    if (this.sources.has('websocket')) this.#openStream();
    else this.#connect('websocket', new WebSocket(this.url('ws').replace('http', 'ws')));
    this.#sweep();
  }

  /** Opens the stream without that wait. Returns whether it is still unbroken, whenever asked. */
  watchStream(): () => boolean {
    this.#openStream();
    const stream = this.sources.get('sse');
    return () => stream !== undefined && !isBroken(stream);
  }

  close(): void {
    this.#attempt = undefined;
    this.#streamDue = false;
    this.#shut('websocket');
    this.#shut('sse');
  }

  /** Drops both, and waits for the server to come back. */
  search(): void {
    this.close();
    this.#host.changed();
    void this.#retry();
  }

  #openStream(): void {
    if (this.#streamDue && !this.sources.has('sse')) this.#connect('sse', this.#newStream());
    this.#streamDue = false;
  }

  #newStream(): Source {
    const url = (): string => this.url('events');
    if (!ENGINE.closesUnasked) return new EventSource(url());
    const stream = new RequestStream(url);
    stream.addEventListener('cut', () => this.#host.cut());
    return stream;
  }

  #connect(channel: Channel, source: Source): void {
    this.sources.set(channel, source);
    if (source instanceof WebSocket) source.binaryType = 'arraybuffer';
    const assemble = assembler();
    source.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      this.signsOfLife++;
      const frame = assemble(typeof data === 'string' ? data : new Uint8Array(data));
      if (frame) for (const message of messagesIn(frame)) this.#receive(message as ServerMessage, channel);
      // A long message is on its way, and the heartbeat's ping may be queued behind it.
      else if (typeof data === 'string' && data[0] === MORE_PIECES) void this.tell({ type: 'pong' });
    };
    source.addEventListener(channel === 'sse' ? 'error' : 'close', (event) => {
      if ((event as CloseEvent).code === TOO_BIG) this.#host.overflowed();
      this.#review(source);
    });
  }

  #receive(message: ServerMessage, channel?: Channel): void {
    this.signsOfLife++;
    if (message.type === 'welcome' && channel) {
      this.#failures = 0;
      this.isUnanswered = false;
      this.up.add(channel);
      this.#openStream();
    }
    this.#host.receive(message, channel);
  }

  #review(failed?: Source): void {
    this.#openStream();
    this.#sweep(failed);
  }

  /** Firefox closes a stream with no event when a load starts or is stopped. A WebSocket tells us; without one, we look. */
  #sweep(failed?: Source): void {
    const { sources, up } = this;
    clearTimeout(this.#sweeper);
    const dead = [...sources].filter(([, source]) => source === failed || isBroken(source));
    const wereUp = dead.filter(([channel]) => this.#shut(channel));
    if (sources.size > 0 && !up.has('websocket'))
      this.#sweeper = setTimeout(() => this.#review(), RETRY_PAUSE);
    if (dead.length === 0) return;
    this.#host.changed();
    // One that never opened beside one that did is blocked, or not granted: the next heartbeat tries again.
    if (wereUp.length > 0 || sources.size === 0) void this.#retry();
  }

  /** Returns whether the channel was up. */
  #shut(channel: Channel): boolean {
    const source = this.sources.get(channel);
    this.sources.delete(channel);
    if (source) source.onmessage = null;
    source?.close();
    return this.up.delete(channel);
  }

  /** Asks by `fetch` first: its answer says why, and Firefox slows down WebSockets that keep failing. */
  async #retry(): Promise<void> {
    if (this.#attempt) return;
    const attempt = {};
    this.#attempt = attempt;
    const status = await this.#askStatus();
    if (this.#attempt !== attempt) return;
    this.#attempt = undefined;
    const isDown = this.up.size === 0;
    if (isDown) this.#failures++;
    this.isUnanswered = status !== SAME_RUN && status !== RESTARTED;

    const patience = this.stopped ? 0 : (this.boot?.patience ?? DEFAULT_PATIENCE);
    if (status === RESTARTED) this.#host.lost('restarted');
    else if (status === OTHER_RUN || status === 401 || status === 403) this.#host.lost('refused');
    else if (isDown && this.#failures * (RETRY_PAUSE / 2) > patience) this.#host.lost('unreachable');
    else if (status === SAME_RUN) this.open();
    else if (isDown) void this.#retry();
  }

  /** Resolves with 0 where nothing answers. */
  async #askStatus(): Promise<number> {
    // A hidden tab's timers may be slow, so the first try does without one.
    if (performance.now() - this.#triedAt < RETRY_PAUSE)
      await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE / 2));
    this.#triedAt = performance.now();
    return fetch(this.url('status')).then(
      (response) => response.status,
      () => 0,
    );
  }
}
