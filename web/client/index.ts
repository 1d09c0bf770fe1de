import { start } from './connection.js';
import type { Connection } from './types.js';

export type { Tab } from '../../server/base/protocol.js';
export type { Connection, ConnectionEvents, State, StopReason } from './types.js';

/**
 * Returns the page's one connection to its server, and opens it if need be. `Api` is the type of the option `api`, and
 * `Events` gives the data of each event that the app sends.
 */
export function connect<Api = unknown, Events = unknown>(): Connection<Api, Events> {
  return start(undefined) as Connection<Api, Events>;
}
