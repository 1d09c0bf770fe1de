/** A window with no browser chrome, which a page may size and close. */
export function isAppWindow(): boolean {
  return matchMedia('(display-mode:standalone)').matches;
}
