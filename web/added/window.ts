// Added to the client of an app that has a window: opens it as it was left, and sees to where its links open.
import { PREFIX, type WindowSetup } from '../../server/shared/protocol.js';
import { isAppWindow } from '../client/tab.js';

/** The server wraps this script in a function that supplies this. */
declare const GIVEN: WindowSetup;

const KEY = '__lasttab_window';
/** A window that is moved raises no event. */
const LOOK_EVERY = 500;
/** For the window manager. A move that is asked for together with a resize may be dropped. */
const SETTLE = 150;

const pause = (): Promise<unknown> => new Promise((resolve) => setTimeout(resolve, SETTLE));
const bounds = (): string =>
  JSON.stringify({ width: outerWidth, height: outerHeight, x: screenX, y: screenY });

/** Not by Chromium's own flags: a running browser ignores them, and one that they start gives that size to every window. */
async function restore({ width, height, x, y }: NonNullable<WindowSetup['bounds']>): Promise<void> {
  resizeTo(width, height);
  await pause();
  if (x === undefined || y === undefined || !isOnScreen(x + width / 2, y + height / 2)) return;
  moveTo(x, y);
  await pause();
}

/** A page may move its window only within the screen that it is on. */
function isOnScreen(x: number, y: number): boolean {
  const { availLeft = 0, availTop = 0, availWidth, availHeight } = screen as Screen & Record<string, number>;
  return x >= availLeft && x < availLeft + availWidth && y >= availTop && y < availTop + availHeight;
}

/** A reload keeps what the user has done with the window since. */
function isFirstPage(): boolean {
  try {
    const isFirst = !sessionStorage.getItem(KEY);
    sessionStorage.setItem(KEY, '1');
    return isFirst;
  } catch {
    return history.length === 1;
  }
}

async function keepBounds(): Promise<void> {
  if (isFirstPage() && GIVEN.bounds) await restore(GIVEN.bounds);
  let known = bounds();
  const save = (): void => {
    known = bounds();
    navigator.sendBeacon(`${PREFIX}window?run=${GIVEN.run}`, known);
  };
  // A window that is minimised, or fills the screen, has no size or place worth keeping.
  const hasChanged = (): boolean => bounds() !== known && !document.hidden && isAppWindow();
  setInterval(() => hasChanged() && window.lasttab.state === 'connected' && save(), LOOK_EVERY);
  addEventListener('beforeunload', () => document.hidden || !isAppWindow() || save());
}

/** Returns whether it has opened this address in a place of its own. */
function openOutside(address: unknown, isNewWindow: boolean): boolean {
  const url = URL.canParse(`${address}`, document.baseURI)
    ? new URL(`${address}`, document.baseURI)
    : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) return false;
  const isOwn = url.origin === location.origin;
  if (isOwn && isNewWindow) open(url, '_blank', likeThis());
  if (isOwn) return isNewWindow;
  if (GIVEN.standalone) void fetch(`${PREFIX}link`, { method: 'POST', body: url.href });
  return GIVEN.standalone;
}

/** Without a size, Chromium opens a whole browser window, with tabs. */
function likeThis(): string {
  return `popup,width=${innerWidth},height=${innerHeight}`;
}

/** Only what is plainly a link. A sign-in that a script or a redirect begins must come back to this profile. */
function followLinks(): void {
  for (const name of ['click', 'auxclick'] as const)
    addEventListener(
      name,
      (event) => {
        const link = event.composedPath().find((target) => target instanceof HTMLAnchorElement);
        if (!link || (link.hasAttribute('download') && link.origin === location.origin) || event.button > 1)
          return;
        const isNewWindow = link.target === '_blank' || event.button === 1 || event.ctrlKey || event.metaKey;
        afterListeners(
          event,
          () => event.defaultPrevented || (openOutside(link.href, isNewWindow) && event.preventDefault()),
        );
      },
      true,
    );
}

/** The page's own listeners may cancel a click, and may stop it anywhere on its way. So one of ours follows each of them. */
function afterListeners(event: Event, action: () => void): void {
  const done = new AbortController();
  const act = (): void => {
    if (!done.signal.aborted) action();
    done.abort();
  };
  const check = (heard: Event): unknown =>
    heard === event && (event.cancelBubble || event.currentTarget === window) && act();
  for (const target of event.composedPath())
    for (const capture of [true, false])
      target.addEventListener(event.type, check, { capture, signal: done.signal });
  event.stopImmediatePropagation = () => {
    Event.prototype.stopImmediatePropagation.call(event);
    // For a real click this runs when the listener has returned, which may still cancel it.
    if (event.isTrusted) queueMicrotask(act);
    else act();
  };
  setTimeout(() => done.abort());
}

const { open } = window;

/** With a size it is a pop-up already, and with a name too it may be one that a sign-in talks to. */
function openWindow(url: string | URL = '', target = '_blank', features = ''): Window | null {
  if (/popup|width|height/.test(features)) return open(url, target, features);
  const isOwn =
    URL.canParse(url, document.baseURI) && new URL(url, document.baseURI).origin === location.origin;
  if (isOwn) return open(url, target, `${likeThis()},${features}`);
  return target === '_blank' && openOutside(url, false) ? null : open(url, target, features);
}

if (isAppWindow()) {
  if (top === window && !opener) void keepBounds();
  followLinks();
  window.open = openWindow;
}
