// Keeps a WebSocket and an SSE stream open, and looks for the server when both are gone.
import {
  type Channel,
  OTHER_RUN,
  RESTARTED,
  SAME_RUN,
  type ServerMessage,
} from '../../server/protocol/wire.js';
import type { StopReason } from './types.js';

const RETRY_PAUSE = 400;

export interface ChannelHost {
  url(route: string): string;
  /** How long to go on looking. */
  patience(): number;
  receive(message: ServerMessage, channel: Channel): void;
  changed(): void;
  giveUp(reason: StopReason): void;
}

export interface Channels {
  /** Opens whichever is missing. */
  open(): void;
  close(): void;
  /** Drops both, and waits for the server to come back. */
  search(): void;
  /** Those that the server has welcomed. */
  up: Set<Channel>;
  sources: Map<Channel, WebSocket | EventSource>;
}

function isWhole(source: WebSocket | EventSource): boolean {
  return source.readyState < 2;
}

export function createChannels(host: ChannelHost): Channels {
  const sources = new Map<Channel, WebSocket | EventSource>();
  const up = new Set<Channel>();
  // Counted in attempts, not by the clock, so that sleep uses up no patience.
  let failures = 0;
  let triedAt = -RETRY_PAUSE;
  let streamDue = false;
  let attempt: object | undefined;
  let sweeper: ReturnType<typeof setTimeout> | undefined;

  /** The stream waits for the WebSocket's outcome: alone, it cannot vouch for a page that blocks as it loads. */
  function open(): void {
    streamDue = true;
    if (sources.has('websocket')) openStream();
    else connect('websocket', new WebSocket(host.url('ws').replace('http', 'ws')));
    sweep();
  }

  function openStream(): void {
    if (streamDue && !sources.has('sse')) connect('sse', new EventSource(host.url('events')));
    streamDue = false;
  }

  function connect(channel: Channel, source: WebSocket | EventSource): void {
    sources.set(channel, source);
    source.onmessage = ({ data }: MessageEvent<string>) => {
      const message = JSON.parse(data) as ServerMessage;
      if (message.type === 'welcome') {
        failures = 0;
        up.add(channel);
        openStream();
      }
      host.receive(message, channel);
    };
    source.addEventListener(channel === 'sse' ? 'error' : 'close', () => look(source));
  }

  function look(failed?: WebSocket | EventSource): void {
    openStream();
    sweep(failed);
  }

  /** Firefox closes a stream with no event when a load starts or is stopped. A WebSocket tells us; without one, we look. */
  function sweep(failed?: WebSocket | EventSource): void {
    clearTimeout(sweeper);
    const dead = [...sources].filter(([, source]) => source === failed || !isWhole(source));
    const wereUp = dead.filter(([channel]) => shut(channel));
    if (sources.size > 0 && !up.has('websocket')) sweeper = setTimeout(() => look(), RETRY_PAUSE);
    if (dead.length === 0) return;
    host.changed();
    // One that never opened beside one that did is blocked, or not granted: the next heartbeat tries again.
    if (wereUp.length > 0 || sources.size === 0) void retry();
  }

  function shut(channel: Channel): boolean {
    const source = sources.get(channel);
    sources.delete(channel);
    if (source) source.onmessage = null;
    source?.close();
    return up.delete(channel);
  }

  function close(): void {
    attempt = undefined;
    streamDue = false;
    shut('websocket');
    shut('sse');
  }

  /** Asks by `fetch` first: its answer says why, and Firefox slows down WebSockets that keep failing. */
  async function retry(): Promise<void> {
    if (attempt) return;
    const mine = {};
    attempt = mine;
    // A hidden tab's timers may be slow, so the first try does without one.
    if (performance.now() - triedAt < RETRY_PAUSE)
      await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE / 2));
    triedAt = performance.now();
    const status = await fetch(host.url('status')).then(
      (response) => response.status,
      () => 0,
    );
    if (attempt !== mine) return;
    attempt = undefined;
    if (status === RESTARTED) location.reload();
    else if (status === OTHER_RUN || status === 401 || status === 403) host.giveUp('refused');
    else if (up.size === 0 && ++failures * (RETRY_PAUSE / 2) > host.patience()) host.giveUp('unreachable');
    else if (status === SAME_RUN) open();
    else if (up.size === 0) void retry();
  }

  function search(): void {
    close();
    host.changed();
    void retry();
  }

  return { open, close, search, up, sources };
}
