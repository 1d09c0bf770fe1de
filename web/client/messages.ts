// What the page does with each message from the server.
import type { Channel, ServerMessage } from '../../server/base/protocol.js';
import type { Link } from './link.js';
import type { Tab } from './tab.js';
import type { StopReason } from './types.js';

export interface Recipient {
  readonly link: Link;
  readonly tab: Tab;
  emit(name: string, value?: unknown): void;
  /** The channels, or the list of tabs, have changed. */
  channelsChanged(): void;
  tabsChanged(message: Extract<ServerMessage, { type: 'tabs' }>): void;
  drain(): Promise<void>;
  stop(reason: StopReason): void;
}

export function receive(page: Recipient, message: ServerMessage, channel?: Channel): void {
  const { link, tab } = page;
  const { channels, outbox } = link;
  // Both channels carry the same, and the WebSocket is the one to answer on.
  const isMain = channel === 'websocket' || !channels.up.has('websocket');
  switch (message.type) {
    case 'welcome':
      if (message.boot && !link.boot) link.adopt(message.boot);
      if (channel === 'websocket') outbox.rewind();
      outbox.flush();
      tab.reportVisibility();
      page.channelsChanged();
      break;
    case 'event':
    case 'missed':
      deliver(page, message);
      break;
    case 'tabs':
      page.tabsChanged(message);
      break;
    case 'ping':
      if (isMain) heartbeat(page, channel);
      break;
    case 'sync':
      outbox.tell({ type: 'synced' });
      break;
    case 'twin':
      tab.rename();
      break;
    case 'navigate':
      // Setting `location` would not load a page whose address differs only in its fragment.
      history.replaceState(null, '', location.origin + message.path);
      location.reload();
      break;
    case 'manifest':
      nameManifest(link);
      break;
    case 'receipt':
      outbox.settle(message);
      if (message.refused) page.emit('lasttab:error', new Error(message.refused));
      break;
    case 'full':
      page.stop('refused');
      break;
    case 'closed':
      if (message.restart) void page.drain().then(() => channels.search());
      else page.stop(message.reason);
  }
}

function deliver({ link, emit }: Recipient, message: Extract<ServerMessage, { seq: number }>): void {
  const ahead = message.seq - link.hello.seq;
  if (ahead <= 0) return;
  link.hello.seq = message.seq;
  if (message.type === 'event') emit(message.name, message.data);
  else emit('lasttab:missed', ahead);
}

function heartbeat({ link, emit }: Recipient, channel: Channel | undefined): void {
  // The browser answers a WebSocket's ping by itself.
  if (channel === 'sse') link.outbox.tell({ type: 'pong' });
  link.channels.open();
  link.outbox.flush();
  emit('lasttab:heartbeat');
}

function nameManifest({ outbox }: Link): void {
  const manifest = document.querySelector<HTMLLinkElement>('link[rel~=manifest]');
  if (manifest) outbox.tell({ type: 'manifest', url: manifest.href.replace(location.origin, '') });
}
