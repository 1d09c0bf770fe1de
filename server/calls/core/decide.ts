// The delivery core: an input about one page goes in, and effects come out. Nothing in this folder touches a socket, a
// timer or the process. It changes only the record that it is given, in place, since a page may have 100,000 calls open.
//
// Invariants, held by decide.test.ts:
// - Each call is started once, in the page's order, or is counted in a report of lost work.
// - A page gets events, replies and items in the order in which they were made, and each event once or as `missed`.
// - Each failure is either heard by the page or reported, and none is reported twice.
// - A page that is here gets one last word on each call: a result, a failure, an end, or `forgotten`.
// - Once a page has gone or the app stops, its calls' signals are aborted and none of its streams runs on.
// - Late and repeated inputs change nothing.
import {
  type AppEvent,
  type CallError,
  type Hello,
  LAST_WORDS,
  MAX_VALUE_BYTES,
  type Progress,
  type Reply,
  STOP_READING,
} from '../../shared/protocol.js';
import {
  costOf,
  type Effect,
  type EventLog,
  type Input,
  isAwaited,
  isCalledOff,
  lengthOf,
  missingOf,
  type Traffic,
} from './traffic.js';

type Of<Type> = Extract<Input, { type: Type }>;

/** What a decision needs to know of the app. */
export interface Context {
  readonly isStopping: boolean;
  readonly log: EventLog;
}

/** For a page that has more to say, and may be paused. */
export const SILENT_PAGE_WAIT = 1000;
/** Past this much in events that a page has not confirmed, the oldest are dropped. A reply never is. */
const MOST_BEHIND = 4 * MAX_VALUE_BYTES;

const STOPPED: CallError = { name: 'Error', message: 'The app has stopped.', code: 'stopped' };

export function decide(page: Traffic, input: Input, context: Context): Effect[] {
  switch (input.type) {
    case 'arrived':
      return arrived(page, input, context);
    case 'abort':
    case 'unsent':
      if (input.n <= page.received) return [];
      page.received = input.n;
      if (input.type === 'abort') return [{ type: 'start' }];
      return input.why ? [lostWork(`A page could not send something. ${input.why}`)] : [];
    case 'expect':
      page.announced = Math.max(page.announced, input.n);
      return [];
    case 'progress':
      return progress(page, input, context);
    case 'opened':
      return present(page, input.hello, context);
    case 'goodbye':
      return goodbye(page, input, context);
    case 'lost':
      return input.order < page.order ? [] : leave(page, context);
    case 'event':
      return page.isHere ? postEvent(page, input) : [];
    case 'returned':
      return returned(page, input);
    case 'threw':
      return threw(page, input, context);
    case 'streams':
      return streams(page, input.n, context);
    case 'yielded': {
      const window = page.running.get(input.n)?.window;
      if (!window || !isAwaited(page, input.n)) return [];
      window.unread.push(lengthOf(input.value));
      window.bytes += lengthOf(input.value);
      return post(page, { type: 'item', id: input.n, value: input.value });
    }
    case 'stuck': {
      const task = page.running.get(input.n);
      if (task?.stage === (input.isStuck ? 'closing' : 'stuck'))
        task.stage = input.isStuck ? 'stuck' : 'closing';
      return [];
    }
    case 'stop':
      return [...closeStreams(page, context), { type: 'abort', isGone: false }];
    case 'end':
      return [...forget(page, context), ...losses(page)];
  }
}

function arrived(page: Traffic, { n, hello, label, hasReply }: Of<'arrived'>, context: Context): Effect[] {
  // Order 0 is a frame with no tab around it, which has no channel for replies.
  const effects = hello.order > 0 ? present(page, hello, context) : [];
  if (n <= page.received) return effects;
  page.received = n;
  if (!page.isHere) page.forgotten = n;
  page.running.set(n, { label, hasReply, stage: 'working', isEarly: !context.isStopping });
  effects.push({ type: 'start' });
  return effects;
}

/** A page that was not here first gets the events that were sent in the meantime. */
function present(page: Traffic, { order, tab, run, event }: Hello, { log }: Context): Effect[] {
  if (order < page.order || order <= page.leftOrder) return [];
  if (order > page.order) page.tab = tab;
  page.order = order;
  if (page.isHere) return [];
  page.isHere = true;
  const { gone, lastGone, kept } = log.since(run ? event : log.last, page.tab);
  page.posted += gone;
  page.lastGone = lastGone;
  for (const one of kept) postEvent(page, one);
  return gone + kept.length > 0 ? [{ type: 'send' }] : [];
}

function goodbye(page: Traffic, { order, part, now }: Of<'goodbye'>, context: Context): Effect[] {
  if (order < page.order) return [];
  const hasSpoken = order === page.leftOrder && page.lastWords?.part === 'last';
  if (part && !hasSpoken)
    page.lastWords = { part, until: now + (part === 'last' ? LAST_WORDS : SILENT_PAGE_WAIT) };
  page.order = page.leftOrder = order;
  return leave(page, context);
}

function leave(page: Traffic, context: Context): Effect[] {
  page.queue.clear();
  page.eventCost = 0;
  page.confirmed = page.posted;
  return forget(page, context);
}

/** Nobody is left to hear of what this page has begun. */
function forget(page: Traffic, context: Context): Effect[] {
  page.isHere = false;
  page.forgotten = page.received;
  const reports = [...page.unheard.keys()].flatMap((n) => reportUnheard(page, n));
  return [...closeStreams(page, context), { type: 'abort', isGone: true }, ...reports];
}

function progress(page: Traffic, { seq, streams, unheard }: Progress, context: Context): Effect[] {
  const effects = streams.flatMap(([n, taken]): Effect[] => {
    const window = page.running.get(n)?.window;
    if (taken === STOP_READING)
      return [...closeStream(page, { type: 'end', id: n }, context), ...reportUnheard(page, n)];
    if (!window) return [];
    // Reports may come late, or twice.
    for (const size of window.unread.splice(0, taken - (window.taken ?? 0))) window.bytes -= size;
    window.taken = Math.max(taken, window.taken ?? 0);
    return [{ type: 'resume', n }];
  });
  while (page.confirmed < Math.min(seq, page.posted)) unqueue(page, ++page.confirmed);
  const withheld = new Set(unheard);
  for (const [n, failure] of page.unheard) {
    if (failure.seq > seq) break;
    if (!withheld.has(n)) page.unheard.delete(n);
  }
  return effects;
}

function returned(page: Traffic, { n: id, value }: Of<'returned'>): Effect[] {
  const task = isAwaited(page, id) ? page.running.get(id) : undefined;
  page.running.delete(id);
  if (task?.stage === 'streaming') return post(page, { type: 'end', id });
  return task?.hasReply && value ? post(page, { type: 'reply', id, value }) : [];
}

/** A message's other listeners may still be at work, so only a call with a reply ends by this. */
function threw(page: Traffic, input: Of<'threw'>, context: Context): Effect[] {
  const { n, label, error, cause, wasCancelled, hasRunOut } = input;
  // It was asked to stop, and has.
  const isObedient =
    error.name === 'AbortError' && !hasRunOut && (wasCancelled || isCalledOff(page, n, context.isStopping));
  if (page.running.get(n)?.hasReply === false) {
    const what = `The listener of ${label} failed`;
    return isObedient && wasCancelled ? [] : [{ type: 'report', code: 'listener-failed', what, cause }];
  }
  const isHeard = isAwaited(page, n);
  page.running.delete(n);
  if (isHeard) {
    if (!isObedient) page.unheard.set(n, { seq: page.posted + 1, label, cause });
    return post(page, { type: 'failure', id: n, error });
  }
  return isObedient ? [] : [failed(page, n, label, cause)];
}

function streams(page: Traffic, id: number, context: Context): Effect[] {
  const task = page.running.get(id);
  if (!task) return [{ type: 'close', n: id }];
  task.stage = 'streaming';
  task.window = { taken: undefined, unread: [], bytes: 0 };
  if (isCalledOff(page, id, context.isStopping))
    return closeStream(page, { type: 'failure', id, error: STOPPED }, context);
  return post(page, { type: 'stream', id });
}

/** The app's end must not pass for a stream's own. */
function closeStreams(page: Traffic, context: Context): Effect[] {
  return [...page.running.keys()].flatMap((id) =>
    closeStream(page, { type: 'failure', id, error: STOPPED }, context),
  );
}

/** The page hears at once. If the generator's clean-up then fails, that is reported. */
function closeStream(page: Traffic, lastWord: Reply, { isStopping }: Context): Effect[] {
  const { id: n } = lastWord;
  const task = page.running.get(n);
  if (task?.stage !== 'streaming') return [];
  const told = isAwaited(page, n) ? post(page, lastWord) : [];
  Object.assign(task, { stage: 'closing', isEarly: !isStopping });
  return [...told, { type: 'close', n }];
}

function post(page: Traffic, packet: Reply | AppEvent): Effect[] {
  page.queue.set(++page.posted, packet);
  return [{ type: 'send' }];
}

function postEvent(page: Traffic, event: AppEvent): Effect[] {
  page.eventCost += costOf(event);
  page.dropped = Math.max(page.dropped, page.confirmed);
  while (page.eventCost > MOST_BEHIND && page.dropped < page.posted)
    if (page.queue.get(++page.dropped)?.type === 'event') unqueue(page, page.dropped);
  return post(page, event);
}

function unqueue(page: Traffic, seq: number): void {
  const packet = page.queue.get(seq);
  if (packet?.type === 'event') page.eventCost -= costOf(packet);
  page.queue.delete(seq);
}

function reportUnheard(page: Traffic, n: number): Effect[] {
  const failure = page.unheard.get(n);
  page.unheard.delete(n);
  return failure ? [failed(page, n, failure.label, failure.cause)] : [];
}

function failed({ forgotten }: Traffic, n: number, label: string, cause: unknown): Effect {
  const when = n <= forgotten ? 'its page had gone' : 'its page had stopped listening';
  return { type: 'report', code: 'handler-failed', what: `${label} failed after ${when}`, cause };
}

function losses(page: Traffic): Effect[] {
  const missing = missingOf(page);
  page.announced = 0;
  const late =
    'never arrived, as the page went first. Send large data as it changes, and not as the page leaves.';
  return missing > 0 ? [lostWork(`${missing} of a page’s messages ${late}`)] : [];
}

function lostWork(what: string): Effect {
  return { type: 'report', code: 'work-lost', what };
}
