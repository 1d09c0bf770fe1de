// Keeps the client's tag out of an HTML file that a link saves, by marking its request.
import { downloadMark } from '../../server/base/protocol.js';

export function markDownloads(): void {
  const mark = (address: string): void => {
    const url = new URL(address, location.href);
    // biome-ignore lint/suspicious/noDocumentCookie: it must be set before the request leaves
    if (url.href.startsWith(`${location.origin}/`)) document.cookie = downloadMark(url, true);
  };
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
