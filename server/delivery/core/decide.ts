// The delivery core: news of one page goes in, and duties come out. Nothing in this folder touches a socket, a timer
// or the process. It changes only the record that it is given, in place, since a page may have 100,000 calls open.
//
// Invariants, held by decide.test.ts:
// - Each message and call is started once, in the page's order, or is counted in a report of lost work.
// - Each failure is either heard by the page or reported, and none is reported twice.
// - A page that is here gets one last word on each call: a result, a failure, an end, or `forgotten`.
// - Once a page has gone or the app stops, its calls' signals are aborted and none of its streams runs on.
// - Late and repeated news changes nothing.
import { type CallError, LAST_WORDS, type Progress, type Reply, STOP_READING } from '../../base/protocol.js';
import {
  type Duty,
  isAwaited,
  isCalledOff,
  MESSAGE_BURST,
  MESSAGES_PER_SECOND,
  type Moment,
  missingOf,
  type News,
  type Traffic,
} from './traffic.js';
import { advance, fill } from './window.js';

type Of<Type> = Extract<News, { type: Type }>;
type Unnumbered<Message> = Message extends unknown ? Omit<Message, 'seq'> : never;

/** For a page that has more to say, and may be paused. */
export const SILENT_PAGE_WAIT = 1000;

const STOPPED: CallError = { name: 'Error', message: 'The app has stopped.', code: 'stopped' };

export function decide(page: Traffic, news: News, moment: Moment): Duty[] {
  switch (news.type) {
    case 'arrived':
      return arrived(page, news, moment);
    case 'abort':
    case 'unsent':
      if (news.n <= page.received) return [];
      page.received = news.n;
      return [
        news.type === 'abort'
          ? { type: 'start' }
          : lostWork(`A page could not send something as it left. ${news.why}`),
      ];
    case 'expect':
      page.announced = Math.max(page.announced, news.n);
      return [];
    case 'progress':
      return progress(page, news, moment);
    case 'opened':
      return present(page, news.order);
    case 'goodbye':
      return goodbye(page, news, moment);
    case 'lost':
      return news.order < page.order ? [] : leave(page, moment);
    case 'returned':
      return returned(page, news);
    case 'threw':
      return threw(page, news, moment);
    case 'streams':
      return streams(page, news.n, moment);
    case 'yielded': {
      const window = page.running.get(news.n)?.window;
      if (!window || !isAwaited(page, news.n)) return [];
      fill(window, news.value.text.length + (news.value.bytes?.length ?? 0));
      return post(page, { type: 'item', id: news.n, value: news.value });
    }
    case 'stuck': {
      const task = page.running.get(news.n);
      if (task?.stage === (news.isStuck ? 'closing' : 'stuck'))
        task.stage = news.isStuck ? 'stuck' : 'closing';
      return [];
    }
    case 'stop':
      return [...closeStreams(page, moment), { type: 'abort' }];
    case 'end':
      return [...forget(page, moment), ...losses(page)];
  }
}

function arrived(page: Traffic, { n, order, kind, label }: Of<'arrived'>, moment: Moment): Duty[] {
  // Order 0 is a frame with no tab around it, which has no channel for replies.
  if (order > 0) present(page, order);
  if (n <= page.received) return [];
  page.received = n;
  if (!page.isHere) page.forgotten = n;
  // A call has no limit, since its reply paces it.
  if (kind === 'message' && !takeAllowance(page, moment.now)) {
    page.dropped++;
    return [{ type: 'refuse' }];
  }
  page.running.set(n, { label, kind, stage: 'working', isEarly: !moment.isStopping });
  return [{ type: 'start' }];
}

function takeAllowance(page: Traffic, now: number): boolean {
  const earned = ((now - page.allowanceAt) / 1000) * MESSAGES_PER_SECOND;
  const allowance = Math.min(MESSAGE_BURST, page.allowance + earned);
  page.allowance = allowance >= 1 ? allowance - 1 : allowance;
  page.allowanceAt = now;
  return allowance >= 1;
}

function present(page: Traffic, order: number): Duty[] {
  if (order < page.order || order <= page.leftOrder) return [];
  page.order = order;
  page.isHere = true;
  return [];
}

function goodbye(page: Traffic, { order, part }: Of<'goodbye'>, moment: Moment): Duty[] {
  if (order < page.order) return [];
  const hasSpoken = order === page.leftOrder && page.lastWords?.part === 'last';
  if (part && !hasSpoken)
    page.lastWords = { part, until: moment.now + (part === 'last' ? LAST_WORDS : SILENT_PAGE_WAIT) };
  page.order = page.leftOrder = order;
  return leave(page, moment);
}

function leave(page: Traffic, moment: Moment): Duty[] {
  page.replies.clear();
  page.confirmed = page.posted;
  return forget(page, moment);
}

/** Nobody is left to hear of what this page has begun. */
function forget(page: Traffic, moment: Moment): Duty[] {
  page.isHere = false;
  page.forgotten = page.received;
  const reports = [...page.unheard.keys()].flatMap((n) => reportUnheard(page, n));
  return [...closeStreams(page, moment), { type: 'abort' }, ...reports];
}

function progress(page: Traffic, { seq, streams, unheard }: Progress, moment: Moment): Duty[] {
  const duties = streams.flatMap(([n, taken]): Duty[] => {
    const window = page.running.get(n)?.window;
    if (taken === STOP_READING)
      return [...closeStream(page, { type: 'end', id: n }, moment), ...reportUnheard(page, n)];
    if (window) advance(window, taken);
    return window ? [{ type: 'resume', n }] : [];
  });
  for (; page.confirmed < Math.min(seq, page.posted); page.confirmed++)
    page.replies.delete(page.confirmed + 1);
  const withheld = new Set(unheard);
  for (const [n, failure] of page.unheard) if (failure.seq <= seq && !withheld.has(n)) page.unheard.delete(n);
  return duties;
}

function returned(page: Traffic, { n: id, value }: Of<'returned'>): Duty[] {
  const task = isAwaited(page, id) ? page.running.get(id) : undefined;
  page.running.delete(id);
  if (task?.stage === 'streaming') return post(page, { type: 'end', id });
  return task && value !== undefined ? post(page, { type: 'reply', id, value }) : [];
}

/** A message's other listeners may still be at work, so only a call ends by this. */
function threw(page: Traffic, news: Of<'threw'>, moment: Moment): Duty[] {
  const { n, label, error, cause, wasCancelled, hasRunOut } = news;
  if (page.running.get(n)?.kind === 'message')
    return [{ type: 'report', code: 'listener-failed', what: `The listener of ${label} failed`, cause }];
  // It was asked to stop, and has.
  const isObedient =
    error.name === 'AbortError' && !hasRunOut && (wasCancelled || isCalledOff(page, n, moment.isStopping));
  const isHeard = isAwaited(page, n);
  page.running.delete(n);
  if (isHeard) {
    if (!isObedient) page.unheard.set(n, { seq: page.posted + 1, label, cause });
    return post(page, { type: 'failure', id: n, error });
  }
  return isObedient ? [] : [failed(page, n, label, cause)];
}

function streams(page: Traffic, id: number, moment: Moment): Duty[] {
  const task = page.running.get(id);
  if (!task) return [{ type: 'abort', n: id }];
  task.stage = 'streaming';
  task.window = { taken: undefined, unread: [], bytes: 0 };
  if (isCalledOff(page, id, moment.isStopping))
    return closeStream(page, { type: 'failure', id, error: STOPPED }, moment);
  return post(page, { type: 'stream', id });
}

/** The app's end must not pass for a stream's own. */
function closeStreams(page: Traffic, moment: Moment): Duty[] {
  return [...page.running.keys()].flatMap((id) =>
    closeStream(page, { type: 'failure', id, error: STOPPED }, moment),
  );
}

/** The page hears at once. If the generator's clean-up then fails, that is reported. */
function closeStream(page: Traffic, lastWord: Unnumbered<Reply>, { isStopping }: Moment): Duty[] {
  const { id: n } = lastWord;
  const task = page.running.get(n);
  if (task?.stage !== 'streaming') return [];
  const told = isAwaited(page, n) ? post(page, lastWord) : [];
  Object.assign(task, { stage: 'closing', isEarly: !isStopping });
  return [...told, { type: 'abort', n }];
}

function post(page: Traffic, reply: Unnumbered<Reply>): Duty[] {
  const seq = ++page.posted;
  page.replies.set(seq, Object.assign(reply, { seq }));
  return [{ type: 'send' }];
}

function reportUnheard(page: Traffic, n: number): Duty[] {
  const failure = page.unheard.get(n);
  page.unheard.delete(n);
  return failure ? [failed(page, n, failure.label, failure.cause)] : [];
}

function failed({ forgotten }: Traffic, n: number, label: string, cause: unknown): Duty {
  const when = n <= forgotten ? 'its page had gone' : 'its page had stopped listening';
  return { type: 'report', code: 'handler-failed', what: `${label} failed after ${when}`, cause };
}

function losses(page: Traffic): Duty[] {
  const missing = missingOf(page);
  const { dropped } = page;
  Object.assign(page, { announced: 0, dropped: 0 });
  const late =
    'never arrived, as the page went first. Send large data as it changes, and not as the page leaves.';
  const fast = `came faster than ${MESSAGES_PER_SECOND} a second, and could not be taken. Send fewer, larger ones.`;
  return [
    ...(missing > 0 ? [lostWork(`${missing} of a page’s messages ${late}`)] : []),
    ...(dropped > 0 ? [lostWork(`${dropped} of a page’s messages ${fast}`)] : []),
  ];
}

function lostWork(what: string): Duty {
  return { type: 'report', code: 'work-lost', what };
}
