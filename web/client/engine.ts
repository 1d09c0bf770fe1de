// The one place that knows engines apart. HTML fixes `navigator.vendor` for each of them, whereas a feature
// that only one has today may be in all tomorrow. An unknown engine gets the cautious answer to each question.

export interface Engine {
  /** `pageswap` comes before every navigation. WebKit omits it when it changes process, which WebDriver prevents. */
  announcesNavigation: boolean;
  /** It may take a page in view away with no `beforeunload`, and leave the tab open. */
  leavesUnasked: boolean;
  /** Its browsers may also close a tab in that way. But only a navigation cuts the page's requests beforehand. */
  closesUnasked: boolean;
  /** It unloads a tab with the same events as it closes one. */
  unloadsAsItCloses: boolean;
  /** It may unload a hidden tab with `pagehide` alone. */
  unloadsUnasked: boolean;
  /** It may close a hidden page with `pagehide` alone, and reads the listeners afresh after the capturing ones. */
  closesHiddenUnasked: boolean;
  /** A leaving page's WebSocket carries only what fits in a small buffer, unless that is given time to empty. */
  needsPacing: boolean;
  /** As it quits, it may drop what a page has just written to its WebSocket, and still send its beacons. */
  dropsSocketOnQuit: boolean;
  /** As it quits, it may drop a beacon that needs a new connection. One is usually idle, and the first beacon takes it. */
  dropsBeaconsOnQuit: boolean;
  /** A closing page can see, by a cookie, that the server has had its last beacon. */
  seesNewCookies: boolean;
  /** It asks for the target of `<a download>` as it does for a page. */
  downloadsAsPage: boolean;
  /** When its own error page ends a reload, the old page sees just what it would in a close. */
  failsAsItCloses: boolean;
  /** How long a closing page must at least stay for its last requests to get out, in milliseconds. */
  linger: number;
}

export function engineOf({ vendor, platform, webdriver: driven = false }: Partial<Navigator>): Engine {
  const isChromium = vendor === 'Google Inc.';
  const isGecko = vendor === '';
  const isWebKit = vendor === 'Apple Computer, Inc.';
  return {
    announcesNavigation: isChromium || (isWebKit && driven),
    // Chromium does so for a `javascript:` address. But a driver closes its tabs in the same way.
    leavesUnasked: isChromium ? !driven : !isGecko && !(isWebKit && driven),
    // This was seen in WebKitGTK. Safari keeps the cautious answer, and a driver needs none.
    closesUnasked: isWebKit && !driven && /^Linux/.test(`${platform}`),
    unloadsAsItCloses: !isChromium && !isWebKit,
    unloadsUnasked: !isWebKit,
    closesHiddenUnasked: !isChromium && !isGecko,
    needsPacing: !isGecko && !isWebKit,
    dropsSocketOnQuit: !isChromium && !isGecko,
    dropsBeaconsOnQuit: isGecko,
    seesNewCookies: isChromium,
    failsAsItCloses: isChromium,
    downloadsAsPage: !isChromium && !isWebKit,
    // WebKit may end a closed tab's process at once, and Chromium ends its network service when it quits.
    linger: isGecko ? 0 : isChromium ? 10 : 50,
  };
}

// Bundled code may be loaded where there is no browser.
export const ENGINE: Engine = engineOf(globalThis.navigator ?? {});
