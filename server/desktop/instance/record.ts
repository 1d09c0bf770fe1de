// The file through which a second launch, or a restarted one, finds the run before it.
import { readFileSync, rmSync } from 'node:fs';
import { isIP } from 'node:net';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { writePrivateFile } from '../../base/files.js';
import { familyOf } from '../../base/protocol.js';
import { randomSecret } from '../../base/secrets.js';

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

/** A restart keeps its predecessor's secret and family, so that the tab still gets in. */
export function newRecord(port: number, auth: boolean, predecessor?: InstanceRecord): InstanceRecord {
  const run = `${predecessor ? familyOf(predecessor.run) : randomSecret(6)}.${randomSecret(6)}`;
  return { version: 1, port, parent: process.ppid, run, secret: predecessor?.secret ?? randomSecret(), auth };
}

/** A record that is missing, damaged or of another version is no record. */
export function readRecord(appId: string): InstanceRecord | undefined {
  try {
    const record = JSON.parse(readFileSync(pathOf(appId), 'utf8')) as InstanceRecord;
    const { version, port, run, secret, host } = record;
    const whole = Number.isInteger(port) && port > 0 && port < 65_536 && typeof run === 'string';
    return version === 1 &&
      whole &&
      (host === undefined || isIP(host)) &&
      typeof secret === 'string' &&
      secret !== ''
      ? record
      : undefined;
  } catch {
    return undefined;
  }
}

export function writeRecord(appId: string, record: InstanceRecord): void {
  try {
    writePrivateFile(pathOf(appId), JSON.stringify(record));
  } catch {
    // With nowhere to write, the app still runs; later launches just will not find it.
  }
}

export function removeRecord(appId: string, run: string): void {
  try {
    if (readRecord(appId)?.run === run) rmSync(pathOf(appId));
  } catch {
    // A record that stays is stale, and the next launch sees that.
  }
}

function pathOf(appId: string): string {
  return join(stateFolder(), `${appId}.json`);
}

export function stateFolder(): string {
  return join(systemStateFolder(), 'lasttab');
}

function systemStateFolder(): string {
  const { XDG_STATE_HOME, LOCALAPPDATA } = process.env;
  if (XDG_STATE_HOME && isAbsolute(XDG_STATE_HOME)) return XDG_STATE_HOME;
  if (process.platform === 'win32') return LOCALAPPDATA ?? join(homedir(), 'AppData', 'Local');
  return join(homedir(), process.platform === 'darwin' ? 'Library/Application Support' : '.local/state');
}
