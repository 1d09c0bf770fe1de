// An app's identity, and what is stored under it in the state folder. Every later release must still read all of this.
// A file that is missing, damaged or of another version counts as none, so each is safe to delete.

import { readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { attempt } from '../base/errors.js';
import { stateFolder, writePrivateFile } from '../system/files.js';

/** Above every port that browsers block, and below the ephemeral and Kubernetes ranges. */
const FIRST_PORT = 20_000;
const PORT_COUNT = 10_000;
/** The spares follow from the identity too, so that two launches at once still meet on one port. */
const CANDIDATES = 8;
const SMALLEST_SIDE = 100;

/** `<id>.json`, through which a second launch, or a restarted one, finds the run before it. */
export interface InstanceRecord {
  version: 1;
  port: number;
  /** The process that started this run. A watcher starts the next one too. */
  parent: number;
  run: string;
  /** The URL token, and the key of the handshake. */
  secret: string;
  auth: boolean;
  /** Where it listens, when that is not 127.0.0.1. */
  host?: string | undefined;
  /** Its tabs open it by the name `localhost`. */
  localhost?: boolean | undefined;
  /** Where its standalone window was, for the run that a watcher starts next. */
  route?: string | undefined;
}

/** `<id>.window`, with `version: 1`: the size and place in which the app's window was left. */
type Bounds = Record<'width' | 'height' | 'x' | 'y', number>;

/** 64-bit FNV-1a, in hex. Users' browser storage hangs on this and on `portsOf`: a change would move every app's origin. */
export function appIdOf(identity: string): string {
  let hash = 0xcbf29ce484222325n;
  for (const byte of Buffer.from(identity)) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16).padStart(16, '0');
}

/** An app is known by its name. `unnamed` is the identity of one that has none. */
export function appIdFor(name: string | undefined, unnamed: string): string {
  return appIdOf(name === undefined ? unnamed : `name:${name}`);
}

/** The app's own port, then its spares. */
export function portsOf(appId: string): number[] {
  const own = Number(BigInt(`0x${appId}`) % BigInt(PORT_COUNT));
  return Array.from({ length: CANDIDATES }, (_, i) => FIRST_PORT + ((own + i * 1237) % PORT_COUNT));
}

/** `profile` is the browser's profile for a standalone window, with all that its pages have stored. */
export function storedPath(appId: string, kind: 'json' | 'window' | 'profile'): string {
  return join(stateFolder(), `${appId}.${kind}`);
}

export function readRecord(appId: string): InstanceRecord | undefined {
  const record = read(appId, 'json') as InstanceRecord | undefined;
  if (!record) return undefined;
  const { port, run, secret, host } = record;
  const hasAddress =
    Number.isInteger(port) && port > 0 && port < 65_536 && (host === undefined || isIP(host));
  return hasAddress && typeof run === 'string' && typeof secret === 'string' && secret ? record : undefined;
}

/** With nowhere to write, the app still runs. Later launches then do not find it. */
export function writeRecord(appId: string, record: InstanceRecord): void {
  attempt(() => writePrivateFile(storedPath(appId, 'json'), JSON.stringify(record)));
}

/** A record that cannot be removed is stale, and the next launch sees that. */
export function removeRecord(appId: string, run: string): void {
  if (readRecord(appId)?.run === run) attempt(() => rmSync(storedPath(appId, 'json')));
}

export function readBounds(appId: string): Bounds | undefined {
  return boundsIn(read(appId, 'window'));
}

/** With nowhere to write, the window opens as it did the first time. */
export function writeBounds(appId: string, reported: unknown): void {
  const bounds = boundsIn(reported);
  const text = JSON.stringify({ version: 1, ...bounds });
  if (bounds) attempt(() => writePrivateFile(storedPath(appId, 'window'), text));
}

function read(appId: string, kind: 'json' | 'window'): unknown {
  const stored = attempt(() => JSON.parse(readFileSync(storedPath(appId, kind), 'utf8')));
  return stored?.version === 1 ? stored : undefined;
}

function boundsIn(value: unknown): Bounds | undefined {
  const { width, height, x, y } = Object(value);
  const isWhole = [width, height, x, y].every(Number.isFinite) && Math.min(width, height) >= SMALLEST_SIDE;
  return isWhole ? { width, height, x, y } : undefined;
}
