import type { WindowSize } from '../../server/base/protocol.js';

/** A window with no browser chrome, which a page may size and close. */
export function isAppWindow(): boolean {
  return matchMedia('(display-mode:standalone)').matches;
}

/** Not by Chromium's own flag: a running browser ignores it, and one that it starts gives that size to every window. */
export function sizeWindow({ width, height }: WindowSize): void {
  resizeTo(width, height);
}
