// The entry of /__lasttab/client.js.
import {
  type Boot,
  DOWNLOAD_MARK_SECONDS,
  downloadCookie,
  downloadMark,
} from '../../server/shared/protocol.js';
import { start } from './connection.js';
import { ENGINE } from './engine.js';

/** The server wraps this script in a function that supplies it. */
declare const LASTTAB_BOOT: Boot | undefined;

// A framework that hydrates the whole document expects it as the app wrote it.
document.currentScript?.remove();
if (ENGINE.downloadsAsPage) markDownloads();
start(LASTTAB_BOOT);

/** Keeps the client's tag out of an HTML file that a link saves, by marking its request. */
function mark(address: string): void {
  if (!address.startsWith(`${location.origin}/`)) return;
  const url = new URL(address);
  // biome-ignore lint/suspicious/noDocumentCookie: it must be set before the request leaves
  document.cookie = downloadMark(url, true);
  // Firefox's service workers do not see that cookie. They do see a lock, and take it away.
  const held = (): Promise<void> =>
    new Promise((resolve) => setTimeout(resolve, DOWNLOAD_MARK_SECONDS * 1000));
  if (navigator.serviceWorker?.controller) navigator.locks.request(downloadCookie(url), held).catch(() => {});
}

function markDownloads(): void {
  // This event alone shows a link that a script clicks and has never added to the page. Firefox has it from 147.
  const { navigation } = window as { navigation?: unknown };
  if (navigation instanceof EventTarget)
    navigation.addEventListener('navigate', (event) => {
      const { downloadRequest, destination } = event as NavigateEvent;
      if (downloadRequest !== null) mark(destination.url);
    });
  else
    addEventListener('click', (event) => {
      const link = event.composedPath().find((one) => one instanceof HTMLAnchorElement);
      if (link?.hasAttribute('download') && !event.defaultPrevented) mark(link.href);
    });
}
