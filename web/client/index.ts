import { start } from './connection.js';
import type { Connection } from './types.js';

export type { Tab } from '../../server/shared/protocol.js';
export type { Connection, ConnectionEvents, State, StopReason } from './types.js';

/**
 * Returns the page's one connection to its server, and opens it if need be. `Api` is the type of the option `api`.
 * `Events` gives the data of each event that the app sends, and `Messages` that of each message that the page sends.
 */
export function connect<Api = unknown, Events = unknown, Messages = unknown>(): Connection<
  Api,
  Events,
  Messages
> {
  return start(undefined) as Connection<Api, Events, Messages>;
}
