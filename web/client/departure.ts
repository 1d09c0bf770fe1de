// Tells why a page is going. A close, a navigation and some discards all end in `pagehide`.
// A close is a page that was asked (`beforeunload`), and whose loads then went on undisturbed.
import {
  ANNOUNCES_NAVIGATION,
  DISCARDS_AS_IT_CLOSES,
  DISCARDS_UNASKED,
  DROPS_LAST_WORDS,
  LEAVES_UNASKED,
} from './engine.js';

export type Departure = 'closed' | 'navigating' | 'discarded';

/** A close follows its question within this long, even on a busy machine. */
const ANSWER_TIME = 5000;
/** A tab that is closed is hidden and unloaded within moments. A discard comes long after it was hidden. */
const MOMENTS = 2000;
const LINGER = 50;

type Source = WebSocket | EventSource;

/** What was seen at the latest `beforeunload`. Each one starts afresh, which forgets a cancelled navigation. */
interface Question {
  hidden: boolean;
  /** Firefox breaks these as a navigation starts. */
  witnesses: Source[];
  /** WebKit breaks no connection that a page can see, but fails a request that is under way. */
  requestFailed?: boolean;
  expired?: boolean;
}

export interface DepartureHost {
  sources(): Source[];
  /** Makes a request, and opens a channel if there is none. */
  probe(): Promise<unknown> | undefined;
  loading(): boolean;
}

const isOpen = (source: Source): boolean => source.readyState === 1;
const isBroken = (source: Source): boolean => source.readyState > 1;

/** Returns the function to call at `pagehide`. */
export function watchDeparture(host: DepartureHost): (event: PageTransitionEvent) => Departure {
  let swapping = false;
  let question: Question | undefined;
  let hiddenAt = 0;

  addEventListener('pageswap', () => {
    swapping = true;
  });
  addEventListener('beforeunload', () => {
    const request = host.probe();
    // One that is still opening may yet be refused, so it serves only where there is no other.
    const open = host.sources().filter(isOpen);
    const asked: Question = { hidden: document.hidden, witnesses: open.length > 0 ? open : host.sources() };
    question = asked;
    request?.catch(() => {
      asked.requestFailed = true;
    });
    // The first timer waits out a "Leave site?" dialog, which may stay open for any length of time.
    setTimeout(() =>
      setTimeout(() => {
        asked.expired = true;
      }, ANSWER_TIME),
    );
  });
  addEventListener('pageshow', ({ persisted }) => {
    if (persisted) [swapping, question] = [false, undefined];
  });
  document.addEventListener('visibilitychange', ({ timeStamp }) => {
    hiddenAt = timeStamp;
  });

  function mayBeNavigating(): boolean {
    if (LEAVES_UNASKED && (!question || question.expired)) return true;
    // One that began before this script ran shows only in the load that it cut short.
    const witnesses = question?.witnesses ?? (host.loading() ? [] : host.sources().filter(isOpen));
    return question?.requestFailed || witnesses.length === 0 || witnesses.some(isBroken);
  }

  return ({ persisted, timeStamp }) => {
    if (persisted || swapping || (!ANNOUNCES_NAVIGATION && mayBeNavigating())) return 'navigating';
    // Unasked, a page was closed by a test driver, unless it is long hidden in an engine that discards so.
    const discarded =
      question && !question.expired
        ? question.hidden && DISCARDS_AS_IT_CLOSES
        : DISCARDS_UNASKED && document.hidden && timeStamp > hiddenAt + MOMENTS;
    return discarded ? 'discarded' : 'closed';
  };
}

/** Calls `speak` after the app's own listeners for `pagehide` and `visibilitychange`, whichever comes last. */
export function afterLastListener(speak: () => boolean): void {
  const last = (): void => {
    if (!document.hidden || !speak()) return;
    for (const end = performance.now() + LINGER; DROPS_LAST_WORDS && performance.now() < end; );
  };
  const moveToEnd = (name: string) => (): void => {
    removeEventListener(name, last);
    addEventListener(name, last);
  };
  addEventListener('pagehide', moveToEnd('visibilitychange'));
  for (const name of ['beforeunload', 'visibilitychange']) addEventListener(name, moveToEnd('pagehide'));
  // WebKit may close a hidden page with neither, but reads the listeners afresh after the capturing ones.
  if (DROPS_LAST_WORDS) addEventListener('pagehide', moveToEnd('pagehide'), true);
  addEventListener('pagehide', last);
}
