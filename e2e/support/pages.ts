/** Script that keeps the page busy, as serialising a large document would. */
export const busy = (ms) => `for (const end = performance.now() + ${ms}; performance.now() < end; );`;

/** Script that saves in each of the three ways as the page goes. */
export function saveOnClose(event, ms) {
  return `${event === 'pagehide' ? 'window' : 'document'}.addEventListener('${event}', () => {
    ${busy(ms)}
    navigator.sendBeacon('/save?ms=50', 'beacon');
    fetch('/save?ms=50', { method: 'POST', body: 'fetch', keepalive: true });
    lasttab.send('save', 'message');
  })`;
}

export const SAVES = ['beacon', 'fetch', 'message'];

/** What the test app got of `saveOnClose`. */
export function savesOf(app) {
  const messages = app.all('message', { name: 'save' }).map(({ data }) => data);
  return [...app.all('saved').map(({ body }) => body), ...messages].sort();
}

/** The address at which the test app serves this markup, with the token. */
export function pageUrl(app, body) {
  const html = `<!doctype html><title>app</title><link rel="icon" href="data:,">${body}`;
  return app.url.replace('/?', `/page?body=${encodeURIComponent(html)}&`);
}

/** Sends them to an address where their handshake fails, as it would at a proxy. */
export const NO_WEBSOCKETS = `window.WebSocket = class extends WebSocket {
  static isBlocked = true;
  constructor(url) {
    super(url.replace('/ws?', '/blocked?'));
  }
}`;

export function blockWebSockets(context) {
  return context.addInitScript(NO_WEBSOCKETS);
}
