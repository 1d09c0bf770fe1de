// What browsers themselves drop as a page closes, against a server with no lasttab. The manual's table is from here.
import { WebSocketServer } from 'ws';
import { test } from '../support/by-hand.js';
import { openWindow } from '../support/desktop.js';
import { expect } from '../support/fixtures.js';
import { busy } from '../support/pages.js';
import { sleep } from '../support/process.js';

const keepalive = (path, size) =>
  `fetch(${path}, { method: 'POST', body: 'x'.repeat(${size}), keepalive: true })`;

/** Each has what the page does in `pagehide`, how many saves that is, and the engines that lose at least one. */
const CASES = {
  'a beacon of 100 KB': [`navigator.sendBeacon('/', 'x'.repeat(1e5))`, 1, ['chromium', 'webkit']],
  'a keepalive fetch of 100 KB': [keepalive("'/'", 1e5), 1, ['chromium', 'firefox', 'webkit']],
  // Each is a race with the process that empties Chromium's buffer, which a single one can win.
  'one of 20 WebSocket messages of 1 MB': [
    `for (let n = 0; n < 20; n++) socket.send('x'.repeat(1e6))`,
    20,
    ['chromium'],
  ],
  'a keepalive fetch as the browser quits': [keepalive("'/'", 1), 1, ['firefox'], 'quits'],
  'eight slow fetches as the browser quits': [
    `for (let n = 0; n < 8; n++) ${keepalive("'/slow?' + n", 1)}`,
    8,
    ['chromium', 'firefox', 'webkit'],
    'quits',
  ],
};

for (const [what, [script, count, losers, quits]] of Object.entries(CASES)) {
  const others = ['chromium', 'firefox', 'webkit'].filter((name) => !losers.includes(name));
  test(`with no lasttab, ${what} is lost ${others.map((name) => `@not-${name}`).join(' ')}`, async ({
    name,
    serve,
    cleanUp,
  }) => {
    const seen = [];
    const sockets = new WebSocketServer({ port: 0, host: '127.0.0.1' });
    cleanUp(() => sockets.close());
    sockets.on('connection', (socket) =>
      socket.on('message', (data) => seen.push(data.length > 9 ? 'save' : `${data}`)),
    );
    const port = await serve((req, res) => {
      if (req.method === 'POST') return seen.push('save') && sleep(5000).then(() => res.end());
      res.setHeader('content-type', 'text/html').end(`<!doctype html><script>
        const socket = new WebSocket('ws://127.0.0.1:${sockets.address().port}');
        socket.onopen = () => { document.title = 'ready' };
        onpagehide = () => { socket.send('left'); ${script}; ${busy(50)} };
      </script>`);
    });
    const window = await openWindow(name, `http://127.0.0.1:${port}/`);
    cleanUp(window.destroy);
    await window.shows('ready');
    if (!quits) await window.newTab().then(() => window.showTab(1).then(() => window.shows('ready')));
    await window.press('ctrl+w');
    await expect.poll(() => seen).toContain('left');
    await sleep(1500);
    expect(seen.filter((one) => one === 'save').length).toBeLessThan(count);
  });
}
