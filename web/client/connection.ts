// The page's one connection: its state, its events, and the page's comings and goings.
import {
  type Boot,
  type Channel,
  type Hello,
  MAX_ANSWER_BYTES,
  PREFIX,
  type ServerMessage,
} from '../../server/protocol/wire.js';
import { currentBoot } from './cached.js';
import { createChannels } from './channels.js';
import { afterLastListener, type Departure, watchDeparture } from './departure.js';
import { nextIdentity, randomId, remember } from './identity.js';
import { showNotice } from './notice.js';
import { createOutbox, sizeOf } from './outbox.js';
import type { Connection, StopReason } from './types.js';

type Writable<Type> = { -readonly [Key in keyof Type]: Type[Key] };

const STOPPED = 'The app has stopped.';

export function start(boot?: Boot): Connection {
  // An element whose id is "lasttab" also shows up under this name.
  if (typeof window.lasttab?.finish !== 'function')
    window.lasttab = topConnection() ?? create(currentBoot(boot));
  return window.lasttab;
}

/** A frame is no tab: it shares the connection of the page around it. */
function topConnection(): Connection | undefined {
  try {
    return top !== window && top?.lasttab.state ? top.lasttab : undefined;
  } catch {
    return undefined;
  }
}

function create(boot: ReturnType<typeof currentBoot>): Connection {
  const listeners = new EventTarget();
  const emit = (name: string, value?: unknown): boolean =>
    listeners.dispatchEvent(new CustomEvent(name, { detail: [value] }));
  const hello: Hello = { run: '', tab: 'frame', order: 0, page: randomId(), seq: 0, visible: true };
  let patience = 5000;
  let phase: 'new' | 'shown' | 'closing' | 'left' = 'new';
  hello.loading = document.readyState !== 'complete';

  const url = (route: string): string => {
    hello.visible = !document.hidden;
    return `${location.origin}${PREFIX}${route}?${new URLSearchParams(hello as never)}`;
  };
  const channels = createChannels({ url, patience: () => patience, receive, changed, giveUp: stop });
  const outbox = createOutbox({
    url,
    socket: () =>
      channels.up.has('websocket') ? (channels.sources.get('websocket') as WebSocket) : undefined,
    refused: (why) => emit('lasttab:error', new Error(why)),
  });

  const self: Writable<Connection> = {
    state: 'connecting',
    reason: undefined,
    id: '',
    channels: [],
    tabs: [],
    tabCount: 0,
    held: false,
    server: undefined,
    input: undefined,
    notice: true,
    on(name: string, listener: (value: never) => void) {
      const relay = (event: Event): void => listener((event as CustomEvent<[never]>).detail[0]);
      listeners.addEventListener(name, relay);
      return () => listeners.removeEventListener(name, relay);
    },
    send(name, data) {
      if (self.reason) throw new Error(STOPPED);
      outbox.add(`${name}`, data);
      if (phase === 'closing' || phase === 'left') outbox.part();
      else if (self.state !== 'connecting' || top !== window) outbox.flush();
    },
    async quit() {
      if (self.reason) return;
      await end('quit');
      stop('quit');
    },
    async finish(value) {
      const body = JSON.stringify(value) ?? 'null';
      if (sizeOf(body) > MAX_ANSWER_BYTES) throw new RangeError('The answer is over the limit of 16 MiB.');
      await end('finish', body);
      stop('finished');
      // After the caller's own next step. Where the browser declines, the notice stays.
      setTimeout(() => window.close(), 100);
    },
  };

  async function end(route: string, body?: string): Promise<void> {
    if (self.reason) throw new Error(STOPPED);
    await outbox.drain();
    const response = await fetch(url(route), { method: 'POST', body }).catch((cause) => {
      throw new Error('The app could not be reached.', { cause });
    });
    if (!response.ok) throw new Error(response.status === 503 ? STOPPED : await response.text());
  }

  function adopt(known: Boot): void {
    ({ run: hello.run, seq: hello.seq, server: self.server, input: self.input, patience } = known);
  }

  function changed(): void {
    self.channels = [...channels.up];
    if (self.reason) self.state = 'stopped';
    else if (channels.up.size > 0) self.state = 'connected';
    else if (self.state === 'connected') self.state = 'reconnecting';
    emit('lasttab:state', self.state);
  }

  function stop(reason: StopReason): void {
    if (self.reason) return;
    self.reason = reason;
    channels.close();
    changed();
    if (self.notice) showNotice(`${reason === 'finished' ? 'Done.' : STOPPED} You can close this tab.`);
    if (reason === 'quit' && matchMedia('(display-mode:standalone)').matches)
      setTimeout(() => window.close(), 100);
  }

  function receive(message: ServerMessage, channel: Channel): void {
    switch (message.type) {
      case 'welcome':
        if (message.boot && !hello.run) adopt(message.boot);
        outbox.flush(channel === 'websocket');
        if (channel === 'websocket' || !channels.up.has('websocket')) tellVisibility();
        changed();
        break;
      case 'event':
      case 'missed': {
        // Both channels carry every event.
        const ahead = message.seq - hello.seq;
        if (ahead <= 0) break;
        hello.seq = message.seq;
        if (message.type === 'event') emit(message.name, message.data);
        else emit('lasttab:missed', ahead);
        break;
      }
      case 'tabs':
        ({ tabs: self.tabs, count: self.tabCount, held: self.held } = message);
        emit('lasttab:tabs', self.tabs);
        break;
      case 'ping':
        if (channel === 'sse' && channels.up.has('websocket')) break;
        if (channel === 'sse') outbox.tell({ type: 'pong' });
        channels.open();
        outbox.flush();
        emit('lasttab:heartbeat');
        break;
      case 'sync':
        outbox.tell({ type: 'synced' });
        break;
      case 'twin':
        self.id = hello.tab = randomId();
        remember(hello);
        outbox.tell({ type: 'rename', tab: hello.tab });
        break;
      case 'manifest': {
        const link = document.querySelector<HTMLLinkElement>('link[rel~=manifest]');
        if (link) outbox.tell({ type: 'manifest', url: link.href.replace(location.origin, '') });
        break;
      }
      case 'receipt':
        outbox.settle(message);
        break;
      case 'full':
        stop('refused');
        break;
      case 'closed':
        if (message.restart) channels.search();
        else stop(message.reason);
    }
  }

  function tellVisibility(): void {
    if (channels.up.size > 0)
      outbox.tell({ type: 'visibility', visible: !document.hidden, loading: hello.loading });
  }

  function enter(): void {
    if (self.reason) return;
    phase = 'shown';
    remember(Object.assign(hello, nextIdentity()));
    self.id = hello.tab;
    channels.open();
  }

  function leave(how: Departure): void {
    if (phase !== 'shown' || self.reason) return;
    // Again, in case the app has cleared its storage.
    remember(hello);
    // The browser's own close of the socket then says that the tab is asleep.
    if (how === 'discarded') return;
    const navigating = how === 'navigating';
    // Both ways, since each engine drops one of them at times.
    const goodbye = { type: 'goodbye', navigating, part: 'first' } as const;
    if (channels.up.has('websocket')) outbox.tell(goodbye);
    outbox.part(goodbye);
    phase = navigating ? 'left' : 'closing';
    // A closing page leaves its channels to the browser: their end shows the server that the page is gone.
    if (!navigating) return;
    // A page in the back/forward cache would go on answering pings.
    channels.close();
    self.channels = [];
  }

  /** This takes the same way as the app's own last requests, and sets out behind them. */
  function sayLast(): boolean {
    if (phase !== 'closing') return false;
    outbox.part({ type: 'goodbye', navigating: false, part: 'last' });
    phase = 'left';
    return true;
  }

  if (boot === 'leaving') return self;
  if (boot) adopt(boot);
  if (top === window) {
    const departure = watchDeparture({
      sources: () => [...channels.sources.values()],
      loading: () => hello.loading === true,
      probe() {
        if (self.reason) return undefined;
        if (channels.sources.size === 0) channels.open();
        return fetch(url('status'));
      },
    });
    // Firefox aborts whatever script is running when it retires a tab's process. The next listener still runs.
    for (let tries = 3; tries > 0; tries--) addEventListener('pagehide', (event) => leave(departure(event)));
    afterLastListener(sayLast);
    addEventListener('pageshow', () => {
      hello.loading = false;
      if (phase === 'left') enter();
      else tellVisibility();
    });
    document.addEventListener('visibilitychange', tellVisibility);
    if ((document as { prerendering?: boolean }).prerendering)
      document.addEventListener('prerenderingchange', enter);
    else enter();
  }
  return self;
}
