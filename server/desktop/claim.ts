// Takes the app's port, or finds that the app is already running. The port itself is the lock.
import type { Server } from 'node:http';
import { LasttabError } from '../errors.js';
import { listen } from '../http/listen.js';
import { greet, knock } from './handshake.js';
import { portsOf } from './identity.js';
import { type InstanceRecord, readRecord } from './record.js';

interface Running {
  record: InstanceRecord;
  ticket: string;
}

export interface Taken {
  port: number;
  /** The app's own port, when it could not be had. */
  missed: number | undefined;
  /** What the run before this one left, when this is its restart. */
  predecessor: InstanceRecord | undefined;
}

type Claim = { running: Running } | (Taken & { running?: undefined });

/** `node --watch` marks its child's environment; `tsx` shows in the arguments, and `tsx watch` by its steady pid. */
export function mayBeWatched(): boolean {
  return (
    Boolean(process.env.WATCH_REPORT_DEPENDENCIES) ||
    process.execArgv.some((arg) => /tsx.dist.preflight/.test(arg))
  );
}

export async function claim(
  server: Server,
  appId: string,
  fixed: number | undefined,
  single: boolean,
): Promise<Claim> {
  let stale: InstanceRecord | undefined;
  const findRunning = async (): Promise<Running | undefined> => {
    const record = single ? readRecord(appId) : undefined;
    if (!record || record.run === stale?.run) return undefined;
    const ticket = await greet(record);
    if (ticket) return { record, ticket };
    stale = record;
    return undefined;
  };

  let running = await findRunning();
  const predecessor = stale?.parent === process.ppid && mayBeWatched() ? stale : undefined;
  const own = portsOf(appId);
  // A restart goes where its tab is looking.
  const candidates = fixed === undefined ? [...(predecessor ? [predecessor.port] : []), ...own, 0] : [fixed];

  while (!running) {
    const candidate = candidates.shift() as number;
    try {
      const port = await listen(server, candidate);
      const missed = fixed === undefined && port !== own[0] ? own[0] : undefined;
      return { port, missed, predecessor: predecessor?.port === port ? predecessor : undefined };
    } catch (error) {
      if (single && error instanceof LasttabError && error.code === 'port-busy') {
        await knock(candidate);
        running = await findRunning();
      }
      if (!running && candidates.length === 0) throw error;
    }
  }
  return { running };
}
