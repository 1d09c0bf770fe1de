// The one place that knows engines apart. HTML fixes `navigator.vendor` for each of them, whereas a feature
// that only one has today may be in all tomorrow. An unknown engine gets the cautious answer to each question.

// Bundled code may be loaded where there is no browser.
const vendor = globalThis.navigator?.vendor;
const isChromium = vendor === 'Google Inc.';
const isGecko = vendor === '';

/** `pageswap` comes before every navigation. WebKit leaves it out across origins. */
export const ANNOUNCES_NAVIGATION = isChromium;
/** It may leave for another site with no `beforeunload`. Under WebDriver it does not, and closes with none instead. */
export const LEAVES_UNASKED = !isChromium && !isGecko && !globalThis.navigator?.webdriver;
/** It unloads a hidden tab exactly as it closes one. */
export const DISCARDS_AS_IT_CLOSES = !isChromium && vendor !== 'Apple Computer, Inc.';
/** It may end a closed tab's process at once, and drop requests that are not out yet. */
export const DROPS_LAST_WORDS = !isChromium && !isGecko;
