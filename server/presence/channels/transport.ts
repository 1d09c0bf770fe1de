import type { IncomingMessage } from 'node:http';
import type { Channel, Receipt } from '../../base/protocol.js';
import type { Frame } from './replay.js';

/** One open channel, as the hub sees it. */
export interface Transport {
  readonly channel: Channel;
  readonly request: IncomingMessage;
  /** Sends unless the reader is behind. After a `false`, `ready` follows when it has caught up. */
  offer(frame: Frame): boolean;
  /** Sends a small message whatever the reader's state. */
  send(frame: Frame): void;
  /** Its page is leaving, and may still be sending. */
  holdWrites?(): void;
  ping(): void;
  close(): void;
}

/** What a message needs in return. A call's receipt is not urgent, since its reply usually stands for one. */
export type Outcome = { receipt: Receipt; isUrgent: boolean } | 'synced' | undefined;

/** What a transport tells the hub. */
export interface TransportEvents {
  ready(): void;
  /** Something has come from the page. */
  alive(): void;
  receive(text: string, bytes?: Uint8Array): Outcome;
  closed(clean: boolean): void;
}
