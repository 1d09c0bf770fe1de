// Takes the app's port, or finds that the app is already running. The port itself is the lock.

import type { Server } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { LasttabError } from '../base/errors.js';
import { randomSecret } from '../base/secrets.js';
import { listen, listenOnIpv6Too } from '../http/listen.js';
import { familyOf } from '../shared/protocol.js';
import { greet, knock, type Welcome } from './handshake.js';
import { type InstanceRecord, portsOf, readRecord, writeRecord } from './stored.js';

/** For a run that is stopping to give up the port. */
const STOPPING_WAIT = 30_000;
const RETRY_PAUSE = 50;

export interface Wanted {
  appId: string;
  host: string | undefined;
  port: number | undefined;
  /** It is to be opened by that name. */
  localhost: boolean;
  /** Whether launches of this app are to find each other. */
  single: boolean;
  guarded: boolean;
  /** A watcher has started this run, and so may have ended one before it. */
  watched: boolean;
}

export interface Claim {
  record: InstanceRecord;
  /** When another process has the app. */
  welcome?: Welcome;
  /** The app's own port, when it could not be had. */
  missed?: number | undefined;
  /** This run takes the place of one that a watcher ended. */
  restarted?: boolean;
  /** Where that one's standalone window was. */
  route?: string | undefined;
}

export async function claim(server: Server, wanted: Wanted): Promise<Claim> {
  const { appId, host, port: fixed, localhost, single, guarded, watched } = wanted;
  let stale: InstanceRecord | undefined;
  const findRunning = async (): Promise<Claim | undefined> => {
    const record = single ? readRecord(appId) : undefined;
    if (!record || record.run === stale?.run) return undefined;
    const welcome = await greet(record);
    if (welcome) return { record, welcome };
    stale = record;
    return undefined;
  };

  let running = await findRunning();
  const predecessor = stale?.parent === process.ppid && watched ? stale : undefined;
  const own = portsOf(appId);
  // A restart goes where its tab is looking.
  const candidates = fixed === undefined ? [...(predecessor ? [predecessor.port] : []), ...own, 0] : [fixed];

  const mayComeFree = portWatcher(host);
  while (!running) {
    const candidate = candidates.shift() as number;
    try {
      const port = await listen(server, candidate, host);
      if (localhost && !host?.includes(':')) await listenOnIpv6Too(server, port);
      const missed = fixed === undefined && port !== own[0] ? own[0] : undefined;
      const restarted = predecessor?.port === port;
      // A restart keeps its predecessor's secret and family, so that the tab still gets in.
      const record: InstanceRecord = {
        version: 1,
        port,
        parent: process.ppid,
        run: `${restarted ? familyOf(predecessor.run) : randomSecret(6)}.${randomSecret(6)}`,
        secret: restarted ? predecessor.secret : randomSecret(),
        auth: guarded,
        host,
        localhost: localhost || undefined,
      };
      if (single) writeRecord(appId, record);
      const route = restarted && /^\//.test(`${predecessor.route}`) ? predecessor.route : undefined;
      return { record, missed, restarted, route };
    } catch (error) {
      if (single && error instanceof LasttabError && error.code === 'port-busy') {
        if (await mayComeFree(candidate)) {
          candidates.unshift(candidate);
          await sleep(RETRY_PAUSE);
        }
        running = await findRunning();
      }
      if (!running && candidates.length === 0) throw error;
    }
  }
  return running;
}

/** Returns a function that asks a busy port's holder, and says whether the port is worth another try. */
function portWatcher(host: string | undefined): (port: number) => Promise<boolean> {
  const giveUpAt = performance.now() + STOPPING_WAIT;
  const retried = new Set<number>();
  return async (port) => {
    const holder = await knock(host, port);
    if (holder === 'stopping') return performance.now() < giveUpAt;
    // It may have let go since the port was tried. But another program may hang up every time.
    if (holder === 'there' || retried.has(port)) return false;
    retried.add(port);
    return true;
  };
}
