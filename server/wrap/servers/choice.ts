// Which of a command's servers to show. There is no socket or timer here.
import type { Target } from '../proxy/target.js';
import { KINDS, type Kind } from './probe.js';

/** For a server on the port that we gave out to print its address, which may add a path or a key. */
const PRINT_WAIT = 150;
/** The same for a port that only the system has named. */
const NAME_WAIT = 1000;
/** For a page to turn up beside a server that has none. One that comes later still takes its place. */
const PAGE_WAIT = 1500;
const HTTP_WAIT = 10_000;
/** A restarted server may name its new port this long before the old one is found gone. */
export const OVERLAP = 5000;

/** In rising order of trust: from the system, from a line of output, from `{port}`, or given to a browser. */
export const SOURCES = ['listening', 'printed', 'port', 'opened'] as const;

export interface Candidate {
  url: URL;
  source: (typeof SOURCES)[number];
  /** It began to listen after the server that is shown had stopped. */
  isSuccessor?: boolean;
  /** When the command last named it. */
  namedAt: number | undefined;
  /** When it was last seen to accept a connection. */
  seenAt: number;
  /** Absent while it accepts none. */
  up?: { target: Target; since: number; kind?: Kind; isForeign?: boolean | undefined } | undefined;
  /** The kind that it had when it was last up. */
  lastKind?: Kind | undefined;
}

export function choose(
  candidates: Candidate[],
  current: Candidate | undefined,
  now: number,
): Candidate | undefined {
  const ranked = candidates.filter(isEligible).sort((a, b) => rankOf(b) - rankOf(a));
  const [best] = ranked;
  if (!current) return best && isReady(best, now) ? best : undefined;
  if (!current.up) return ranked.find((one) => replaces(one, current)) ?? current;
  // One that has not answered yet may be compiling its page.
  const isPoor = current.up.isForeign || (current.up.kind !== undefined && current.up.kind !== 'page');
  const isOutranked = current.source === 'listening' && best?.source !== 'listening';
  return best && (isPoor || isOutranked) && isOwnPage(best) ? best : current;
}

/** A server that the command has not named must be shown to be the command's, and to be for browsers. */
function isEligible({ up, source, namedAt }: Candidate): boolean {
  if (!up || namedAt !== undefined) return up !== undefined;
  if (source === 'listening') return KINDS.indexOf(up.kind ?? 'not-http') >= KINDS.indexOf('other');
  return up.isForeign === false;
}

function rankOf({ up, source }: Candidate): number {
  return (up?.isForeign ? 0 : 100) + 10 * KINDS.indexOf(up?.kind ?? 'html') + SOURCES.indexOf(source);
}

export function isOwnPage({ up }: Candidate): boolean {
  return up?.kind === 'page' && !up.isForeign;
}

function isReady(candidate: Candidate, now: number): boolean {
  const { up, namedAt, source } = candidate;
  const upFor = now - (up?.since ?? now);
  if (source === 'listening') return upFor >= (isOwnPage(candidate) ? NAME_WAIT : HTTP_WAIT);
  if (isOwnPage(candidate)) return namedAt !== undefined || upFor >= PRINT_WAIT;
  return upFor >= (up?.kind === 'not-http' ? HTTP_WAIT : PAGE_WAIT);
}

/** The same server on another port, and not the API beside it. */
function replaces(
  { up, isSuccessor, namedAt = isSuccessor ? Infinity : undefined }: Candidate,
  gone: Candidate,
): boolean {
  const isAsGood = up?.kind !== undefined && KINDS.indexOf(up.kind) >= KINDS.indexOf(gone.lastKind ?? 'page');
  return (
    isAsGood && namedAt !== undefined && namedAt >= Math.max(gone.seenAt - OVERLAP, gone.namedAt ?? -Infinity)
  );
}
