/** Where the stand-in browser finds lasttab, as `port:secret`. */
export const RELAY_VARIABLE = 'LASTTAB_OPEN';
/** The user's own `BROWSER`, whose place the stand-in has taken. */
export const REAL_BROWSER_VARIABLE = 'LASTTAB_BROWSER';
