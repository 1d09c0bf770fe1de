// Added to the client of an app that has a window: opens it as it was left, and sends its links elsewhere.
import { PREFIX, type WindowSetup } from '../../server/base/protocol.js';
import { isAppWindow } from '../client/is-app-window.js';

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

/** Only what is plainly a link. A sign-in that a script or a redirect begins must come back to this profile. */
function sendLinksElsewhere(): void {
  const handOver = (address: unknown): boolean => {
    const url = URL.canParse(`${address}`, document.baseURI)
      ? new URL(`${address}`, document.baseURI)
      : location;
    const isElsewhere = /^https?:$/.test(url.protocol) && url.origin !== location.origin;
    if (isElsewhere) void fetch(`${PREFIX}link`, { method: 'POST', body: url.href });
    return isElsewhere;
  };
  for (const name of ['click', 'auxclick'] as const) {
    addEventListener(name, (event) => {
      const link = event.composedPath().find((target) => target instanceof HTMLAnchorElement);
      if (link && event.button < 2 && !event.defaultPrevented && handOver(link.href)) event.preventDefault();
    });
  }
  const { open } = window;
  // With a size or a name it is a pop-up, which a sign-in talks to.
  window.open = (url, target = '_blank', features = '') =>
    target === '_blank' && !/popup|width|height/.test(features) && handOver(url)
      ? null
      : open(url, target, features);
}

if (isAppWindow()) {
  if (top === window && !opener) void keepBounds();
  if (GIVEN.standalone) sendLinksElsewhere();
}
