// The one place that knows engines apart. HTML fixes `navigator.vendor` for each of them, whereas a feature
// that only one has today may be in all tomorrow. An unknown engine gets the cautious answer to each question.

// Bundled code may be loaded where there is no browser.
const vendor = globalThis.navigator?.vendor;
const isChromium = vendor === 'Google Inc.';
const isGecko = vendor === '';
const isWebKit = vendor === 'Apple Computer, Inc.';

/** `pageswap` comes before every navigation. WebKit omits it when it changes process, which WebDriver prevents. */
export const ANNOUNCES_NAVIGATION = isChromium || (isWebKit && navigator.webdriver);
/** It may leave for another site with no `beforeunload`. */
export const LEAVES_UNASKED = !isChromium && !isGecko;
/** It unloads a hidden tab exactly as it closes one. */
export const DISCARDS_AS_IT_CLOSES = !isChromium && !isWebKit;
/** It may unload a hidden tab with `pagehide` alone. */
export const DISCARDS_UNASKED = !isWebKit;
/** It may end a closed tab's process at once, and drop requests that are not out yet. */
export const DROPS_LAST_WORDS = !isChromium && !isGecko;
