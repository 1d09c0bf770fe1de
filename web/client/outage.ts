// Lets the person see that the line to the server is down, and keeps them from closing on what it has not carried.
import type { Delivery } from './delivery/delivery.js';
import type { Line } from './line.js';
import { showNotice } from './notice.js';

const TELL_AFTER = 2000;
const LINE_IS_DOWN = 'The app is not answering. Trying again…';

/** Returns a function to call whenever the line may have changed. */
export function watchOutages(line: Line, delivery: Delivery, showsNotice: () => boolean): () => void {
  let timer: ReturnType<typeof setTimeout> | undefined;
  let notice: Element | undefined;
  addEventListener('beforeunload', (event) => {
    if (line.isDown && delivery.isUnconfirmed) event.preventDefault();
  });
  const show = (): void => {
    if (showsNotice() && !line.stopped) notice = showNotice(LINE_IS_DOWN);
  };
  return () => {
    if (line.isDown || line.channels.up.size === 0) timer ??= setTimeout(show, TELL_AFTER);
    else {
      clearTimeout(timer);
      timer = undefined;
      notice?.remove();
    }
  };
}
