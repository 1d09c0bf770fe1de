// Tells a tab that is closing from one that is going to another page. Both end in `pagehide`.

/** Returns the question to ask at `pagehide`. */
export function watchNavigation(
  sources: () => (WebSocket | EventSource)[],
): (event: PageTransitionEvent) => boolean {
  let swapping = false;
  let watched: (WebSocket | EventSource)[] | undefined;

  // Chromium and WebKit fire this just before a navigation commits, wherever it leads, and never on a close.
  addEventListener('pageswap', () => {
    swapping = true;
  });

  // Firefox has no such event, but it breaks a page's connections as a navigation starts, right after
  // `beforeunload`. On a close they are still whole at `pagehide`. Looking again at each `beforeunload`
  // forgets a navigation that was cancelled.
  if (!('onpageswap' in window)) {
    addEventListener('beforeunload', () => {
      watched = sources().filter(isWhole);
    });
  }

  return ({ persisted }) => {
    // With no connection to watch there is no telling, and a false exit is the worse mistake.
    const navigating = persisted || swapping || (watched !== undefined && !watched.some(isWhole));
    swapping = false;
    watched = undefined;
    return navigating;
  };
}

function isWhole(source: WebSocket | EventSource): boolean {
  return source.readyState < 2;
}
