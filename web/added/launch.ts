// Added to the client once the app has been launched again. The address of such a launch's tab says which it was.
import { LAUNCH_MARK, type Launch } from '../../server/base/protocol.js';

/** The recent launches, by their ids. The server wraps this script in a function that supplies this. */
declare const GIVEN: Record<string, Launch>;

const KEY = '__lasttab_launch';

let launch = location.hash.startsWith(LAUNCH_MARK)
  ? GIVEN[location.hash.slice(LAUNCH_MARK.length)]
  : undefined;
// Before the page's own scripts, which may have a use for the fragment.
if (location.hash.startsWith(LAUNCH_MARK) && window.lasttab.server)
  history.replaceState(history.state, '', location.href.split('#')[0]);
try {
  if (launch) sessionStorage.setItem(KEY, JSON.stringify(launch));
  else launch = JSON.parse(sessionStorage.getItem(KEY) ?? 'null');
} catch {
  // With storage blocked, only the tab's first page knows.
}
if (launch) Object.defineProperty(window.lasttab, 'launch', { value: launch });
