// Keeps a WebSocket and an SSE stream open, and looks for the server when both are gone.
import {
  type Channel,
  LAST_PIECE,
  MORE_PIECES,
  OTHER_RUN,
  RESTARTED,
  SAME_RUN,
  type ServerMessage,
} from '../../server/base/protocol.js';
import { ENGINE } from './engine.js';
import { RequestStream } from './request-stream.js';

export const RETRY_PAUSE = 400;

export type Source = WebSocket | EventSource | RequestStream;

/** Why the page's own run of the server will not be reached again. */
export type Loss = 'restarted' | 'refused' | 'unreachable';

export interface ChannelHost {
  url(route: string): string;
  /** How long to go on looking. */
  retryTime(): number;
  receive(message: ServerMessage, channel: Channel): void;
  /** A long message is on its way, and the heartbeat's ping may be queued behind it. */
  pieceArrived(): void;
  changed(): void;
  /** The stream has been cut, as it is when another page is on its way. */
  cut(): void;
  lost(why: Loss): void;
}

export const isBroken = (source: Source): boolean => source.readyState > 1;

export class Channels {
  readonly sources = new Map<Channel, Source>();
  /** Those that the server has welcomed. */
  readonly up = new Set<Channel>();
  /** The latest try to reach the server got no answer. */
  isUnanswered = false;
  readonly #host: ChannelHost;
  /** Counted in attempts, not by the clock, so that sleep uses up none of the time to retry. */
  #failures = 0;
  #triedAt = -RETRY_PAUSE;
  #streamDue = false;
  #attempt: object | undefined;
  #sweeper: ReturnType<typeof setTimeout> | undefined;

  constructor(host: ChannelHost) {
    this.#host = host;
  }

  /** Firefox closes it as a navigation starts, and may run the page's listeners before it says so. */
  get socket(): WebSocket | undefined {
    const socket = this.sources.get('websocket') as WebSocket | undefined;
    return socket && this.up.has('websocket') && !isBroken(socket) ? socket : undefined;
  }

  /** Opens whichever is missing. The stream waits for the WebSocket's outcome: alone, it cannot speak for a page that blocks as it loads. */
  open(): void {
    this.#streamDue = true;
    if (this.sources.has('websocket')) this.#openStream();
    else this.#connect('websocket', new WebSocket(this.#host.url('ws').replace('http', 'ws')));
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
    const url = (): string => this.#host.url('events');
    if (!ENGINE.closesUnasked) return new EventSource(url());
    const stream = new RequestStream(url);
    stream.addEventListener('cut', () => this.#host.cut());
    return stream;
  }

  #connect(channel: Channel, source: Source): void {
    this.sources.set(channel, source);
    if (source instanceof WebSocket) source.binaryType = 'arraybuffer';
    let pieces = '';
    let messages: (ServerMessage & { bytes?: unknown })[] = [];
    source.onmessage = ({ data }: MessageEvent<string | ArrayBuffer>) => {
      if (typeof data === 'string') {
        pieces = data[0] === MORE_PIECES || data[0] === LAST_PIECE ? pieces + data.slice(1) : data;
        if (data[0] === MORE_PIECES) return this.#host.pieceArrived();
        // Several replies may come as one array.
        messages = [JSON.parse(pieces)].flat();
        pieces = '';
        // Its bytes follow.
        if (messages[0]?.bytes === true) return;
      } else Object.assign(messages[0] as object, { bytes: data });
      for (const message of messages.splice(0)) this.#receive(message, channel);
    };
    source.addEventListener(channel === 'sse' ? 'error' : 'close', () => this.#review(source));
  }

  #receive(message: ServerMessage, channel: Channel): void {
    if (message.type === 'welcome') {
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

    if (status === RESTARTED) this.#host.lost('restarted');
    else if (status === OTHER_RUN || status === 401 || status === 403) this.#host.lost('refused');
    else if (isDown && this.#failures * (RETRY_PAUSE / 2) > this.#host.retryTime())
      this.#host.lost('unreachable');
    else if (status === SAME_RUN) this.open();
    else if (isDown) void this.#retry();
  }

  /** Resolves with 0 where nothing answers. */
  async #askStatus(): Promise<number> {
    // A hidden tab's timers may be slow, so the first try does without one.
    if (performance.now() - this.#triedAt < RETRY_PAUSE)
      await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE / 2));
    this.#triedAt = performance.now();
    return fetch(this.#host.url('status')).then(
      (response) => response.status,
      () => 0,
    );
  }
}
