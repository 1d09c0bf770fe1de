import { start } from './connection.js';
import type { Connection } from './types.js';

export type { Tab } from '../../server/base/protocol.js';
export type { Connection, ConnectionEvents, State, StopReason } from './types.js';

/** Returns the page's one connection to its server, and opens it if need be. */
export function connect(): Connection {
  return start();
}
