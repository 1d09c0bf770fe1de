// Tells why a page is going. A close, a navigation and some discards all end in `pagehide`.

export type Departure = 'closed' | 'navigating' | 'discarded';

/** A tab that is closed is asked, hidden and unloaded within moments. A discard comes long after it was hidden. */
const MOMENTS = 2000;
const LINGER = 100;

const isOpen = (source: WebSocket | EventSource): boolean => source.readyState === 1;

/** Returns the question to ask at `pagehide`. */
export function watchDeparture(
  sources: () => (WebSocket | EventSource)[],
): (event: PageTransitionEvent) => Departure {
  let swapping = false;
  /** The connections that were open at `beforeunload`. Looking again at each one forgets a cancelled navigation. */
  let watched: (WebSocket | EventSource)[] | undefined;
  let loaded = document.readyState === 'complete';
  let askedAt = -Infinity;
  let hiddenAt = 0;

  addEventListener('pageswap', () => {
    swapping = true;
  });
  addEventListener('beforeunload', ({ timeStamp }) => {
    askedAt = timeStamp;
    watched = sources().filter(isOpen);
  });
  addEventListener('load', () => {
    loaded = true;
  });
  addEventListener('pageshow', ({ persisted }) => {
    if (persisted) [swapping, watched] = [false, undefined];
  });
  document.addEventListener('visibilitychange', ({ timeStamp }) => {
    hiddenAt = timeStamp;
  });

  return ({ persisted, timeStamp }) => {
    // Chromium and WebKit fire `pageswap` just before a navigation commits, wherever it leads, and never on a close.
    if (persisted || swapping) return 'navigating';
    // Firefox breaks a page's connections as a navigation starts. On a close they are still open.
    // One that began before this script ran shows only in the load that it cut short.
    // With no connection to watch there is no telling, and a false exit is the worse mistake.
    const witnesses = watched ?? (loaded ? sources().filter(isOpen) : []);
    if (!('onpageswap' in window) && !(witnesses.length > 0 && witnesses.every(isOpen))) return 'navigating';
    // Chromium unloads a discarded page whose process a worker or another tab still needs, but asks it nothing first.
    const unasked = 'wasDiscarded' in document && askedAt < hiddenAt - MOMENTS;
    return unasked && document.hidden && timeStamp > hiddenAt + MOMENTS ? 'discarded' : 'closed';
  };
}

/** WebKit may end a closed tab's process as soon as `pagehide` returns, and drop a goodbye that is not out yet. */
export function linger(): void {
  const isWebKit = 'onpageswap' in window && !('wasDiscarded' in document);
  for (const end = performance.now() + LINGER; isWebKit && performance.now() < end; );
}
