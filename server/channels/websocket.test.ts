import { once } from 'node:events';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from 'ws';
import { launch } from '../launch.js';

// Firefox keeps its socket until this answer has come, and the app ends only after that.
test('a leaving page’s close is answered with no wait', async () => {
  const app = await launch({ handler() {}, port: 0, auth: false, open: false, signals: false });
  onTestFinished(app.close);
  const { host, origin } = new URL(app.url);
  const socket = new WebSocket(`ws://${host}/__lasttab/ws?tab=t&page=p&order=1&seq=0`, { origin });
  await once(socket, 'message');

  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(vi.useRealTimers);
  socket.send(JSON.stringify({ type: 'goodbye', navigating: false, part: 'first' }));
  socket.send(`${JSON.stringify({ type: 'send', n: 1, name: 'save' })}\t[1]`);
  socket.close(1001);
  expect((await once(socket, 'close'))[0]).toBe(1001);
});
