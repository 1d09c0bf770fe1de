// What the page does with each message from the server.
import type { Channel, ServerMessage } from '../../server/base/protocol.js';
import type { Announcer } from './announcer.js';
import type { Delivery } from './delivery/delivery.js';
import type { Line } from './line.js';
import type { StopReason } from './types.js';

export interface Recipient {
  readonly line: Line;
  readonly delivery: Delivery;
  readonly announcer: Announcer;
  emit(name: string, value?: unknown): void;
  /** The channels, or the list of tabs, have changed. */
  channelsChanged(): void;
  tabsChanged(message: Extract<ServerMessage, { type: 'tabs' }>): void;
  restart(): void;
  stop(reason: StopReason): void;
}

export function receive(page: Recipient, message: ServerMessage, channel?: Channel): void {
  const { line, delivery, announcer } = page;
  const { outbox } = delivery;
  delivery.receive(message);
  // Both channels carry the same, and the WebSocket is the one to answer on.
  const isMain = channel === 'websocket' || !line.channels.up.has('websocket');
  switch (message.type) {
    case 'welcome':
      if (message.boot && !line.boot) line.adopt(message.boot);
      if (channel === 'websocket') outbox.rewind();
      outbox.flush();
      announcer.reportVisibility();
      announcer.reportAttempt();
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
      void line.tell({ type: 'synced' });
      break;
    case 'twin':
      announcer.rename();
      break;
    case 'navigate':
      // Setting `location` would not load a page whose address differs only in its fragment.
      history.replaceState(null, '', location.origin + message.path);
      location.reload();
      break;
    case 'manifest':
      nameManifest(line);
      break;
    case 'receipt':
      if (message.refused) page.emit('lasttab:error', new Error(message.refused));
      break;
    case 'full':
      page.stop('refused');
      break;
    case 'closed':
      if (message.restart) page.restart();
      else page.stop(message.reason);
  }
}

function deliver({ line, emit }: Recipient, message: Extract<ServerMessage, { seq: number }>): void {
  const ahead = message.seq - line.hello.seq;
  // A page may run on for a moment after `pagehide`, and what it then sent in answer could be lost and reported.
  // If Back restores it, it gets the event again.
  if (ahead <= 0 || line.leaving) return;
  line.hello.seq = message.seq;
  if (message.type === 'event') emit(message.name, message.data);
  else emit('lasttab:missed', ahead);
}

function heartbeat({ line, emit }: Recipient, channel: Channel | undefined): void {
  // The browser answers a WebSocket's ping by itself.
  if (channel === 'sse') void line.tell({ type: 'pong' });
  line.channels.open();
  emit('lasttab:heartbeat');
}

function nameManifest(line: Line): void {
  const manifest = document.querySelector<HTMLLinkElement>('link[rel~=manifest]');
  if (manifest) void line.tell({ type: 'manifest', url: manifest.href.replace(location.origin, '') });
}
