// Added to the client in front of somebody else's server. A script may lead to that server's own address, where the
// tab would no longer be counted.

/** The server's own port. It wraps this script in a function that supplies this. */
declare const GIVEN: string;

function localised(address: string): string | undefined {
  const url = URL.canParse(address) ? new URL(address) : undefined;
  const isOwn = url?.port === GIVEN && /^(localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\])$/.test(url.hostname);
  return isOwn && url.origin !== location.origin
    ? location.origin + url.pathname + url.search + url.hash
    : undefined;
}

for (const name of ['click', 'auxclick', 'contextmenu']) {
  addEventListener(
    name,
    (event) => {
      const link = event.composedPath().find((target) => target instanceof HTMLAnchorElement);
      const address = link && localised(link.href);
      if (address) link.href = address;
    },
    true,
  );
}

// A page's own script may have taken this name.
const { navigation: navigations } = window as { navigation?: unknown };
if (navigations instanceof EventTarget) {
  navigations.addEventListener('navigate', (event) => {
    const { destination, formData, navigationType } = event as NavigateEvent;
    const address = localised(destination.url);
    if (!address || formData || !event.cancelable) return;
    event.preventDefault();
    location[navigationType === 'replace' ? 'replace' : 'assign'](address);
  });
}

export {};
