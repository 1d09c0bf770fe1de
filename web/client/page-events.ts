// Turns the browser's events into those of the page's life cycle.
import type { Announcer } from './announcer.js';
import { ENGINE } from './engine.js';
import { type Aftermath, UNLOAD_TIME } from './lifecycle.js';
import { isBroken, type Line, type Source } from './line.js';

const isOpen = (source: Source): boolean => source.readyState === 1;
/** A stream that is still opening may yet be refused. And for a `javascript:` address, Firefox breaks only the WebSocket. */
const showsNavigation = (source: Source): boolean =>
  source instanceof WebSocket ? !isBroken(source) : isOpen(source);

export function watchPage(page: Announcer, line: Line): void {
  watchLeaving(page, line);
  watchNavigations(page);
  watchScriptLinks(page);
  afterLastListener(() => page.dispatch({ type: 'listeners-done' }));
  addEventListener('pageswap', () => page.dispatch({ type: 'pageswap' }));
  addEventListener('pageshow', () => page.dispatch({ type: 'pageshow', hidden: document.hidden }));
  document.addEventListener('visibilitychange', () =>
    page.dispatch({ type: 'visibility', hidden: document.hidden }),
  );
  if ((document as { prerendering?: boolean }).prerendering)
    document.addEventListener('prerenderingchange', () => page.dispatch({ type: 'start' }));
  else page.dispatch({ type: 'start' });
}

/** As a navigation starts, Firefox breaks the page's connections, and WebKit fails a request that is under way. */
function watchLeaving(page: Announcer, line: Line): void {
  const sources = (): Source[] => [...line.sources.values()];
  let latest: { event: BeforeUnloadEvent; watched: Source[]; probeFailed: boolean } | undefined;

  function aftermath(): Aftermath {
    // A navigation that began before this script ran shows only in the load that it cut short.
    const watched = latest?.watched ?? (page.isLoading ? [] : sources().filter(isOpen));
    return {
      disturbed: Boolean(latest?.probeFailed) || watched.length === 0 || watched.some(isBroken),
      objected: Boolean(latest?.event.defaultPrevented || latest?.event.returnValue),
    };
  }

  addEventListener('beforeunload', (event) => {
    page.dispatch({ type: 'beforeunload', ...aftermath() });
    const answered = page.probe();
    const telling = sources().filter(showsNavigation);
    const attempt = { event, watched: telling.length > 0 ? telling : sources(), probeFailed: false };
    latest = attempt;
    void answered.then((ok) => {
      attempt.probeFailed = !ok;
    });
    // This runs once `window.close()` has returned. Chromium then gives no `pagehide`, and WebKit fails the probe.
    queueMicrotask(() => window.closed === true && page.dispatch({ type: 'closed-itself' }));
    // The first timer waits out a "Leave site?" dialog, which may stay open for any length of time.
    afterNextTask(() => latest === attempt && page.dispatch({ type: 'attempt-expired' }), UNLOAD_TIME);
  });
  addEventListener('pageshow', ({ persisted }) => {
    if (persisted) latest = undefined;
  });
  // Firefox aborts whatever script is running when it retires a tab's process. The next listener still runs.
  for (let tries = 3; tries > 0; tries--)
    addEventListener('pagehide', ({ persisted }) =>
      page.dispatch({ type: 'pagehide', persisted, neverCut: page.wasNeverCut(), ...aftermath() }),
    );
}

/** Chromium gives no `pagehide` to a page that is busy when the next is ready, and Firefox gives it late. */
function watchNavigations(page: Announcer): void {
  // A page's own script may have taken this name.
  const { navigation } = window as { navigation?: unknown };
  if (!(navigation instanceof EventTarget)) return;
  let isComing = false;
  const note = (next: boolean): void => {
    if (next) page.reportSuccessor();
    else if (isComing) page.reportVisibility();
    isComing = next;
  };
  navigation.addEventListener('navigate', (event) => {
    if (!(event as NavigateEvent).destination.sameDocument) note(true);
  });
  for (const name of ['navigatesuccess', 'navigateerror'])
    navigation.addEventListener(name, () => note(false));
}

/** A `javascript:` link that gives a string replaces the page with it, in the task after the click. */
function watchScriptLinks(page: Announcer): void {
  const isScriptLink = (target: EventTarget): boolean =>
    (target as HTMLAnchorElement).protocol === 'javascript:';
  const clicked = (event: Event): void => {
    if (!event.composedPath().some(isScriptLink)) return;
    page.dispatch({ type: 'script-link', running: true });
    afterNextTask(() => page.dispatch({ type: 'script-link', running: false }), 0);
  };
  addEventListener('click', clicked, true);
}

/** Calls `done` after the app's own listeners for `pagehide` and `visibilitychange`, whichever comes last. */
function afterLastListener(done: () => void): void {
  const last = (): void => {
    if (document.hidden) done();
  };
  const moveToEnd = (name: string) => (): void => {
    removeEventListener(name, last);
    addEventListener(name, last);
  };
  addEventListener('pagehide', moveToEnd('visibilitychange'));
  for (const name of ['beforeunload', 'visibilitychange']) addEventListener(name, moveToEnd('pagehide'));
  if (ENGINE.closesHiddenUnasked) addEventListener('pagehide', moveToEnd('pagehide'), true);
  addEventListener('pagehide', last);
}

function afterNextTask(action: () => void, ms: number): void {
  setTimeout(() => setTimeout(action, ms));
}
