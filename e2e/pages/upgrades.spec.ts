import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { request } from 'node:https';
import { launch } from 'lasttab';
import { WebSocket, WebSocketServer } from 'ws';
import { makeCertificate } from '../support/certificate.js';
import { expect, test } from '../support/fixtures.js';
import { backend, SITE } from '../support/process.js';
import { rawRequest } from '../support/wire.js';

const H2C = { connection: 'Upgrade, HTTP2-Settings', upgrade: 'h2c', 'http2-settings': '' };
const QUIET = { root: SITE, port: 0, open: false, signals: false };

test('the app’s own WebSocket is behind the guard, and is closed at shutdown', async ({ cleanUp }) => {
  const sockets = new WebSocketServer({ noServer: true });
  const app = await launch({
    ...QUIET,
    upgrade(req, socket, head) {
      if (req.url.startsWith('/throw')) throw new Error('boom');
      sockets.handleUpgrade(req, socket, head, (ws) => ws.send('hello'));
    },
  });
  cleanUp(app.close);
  const errors = [];
  app.on('error', ({ message }) => errors.push(message));
  const { origin, search } = new URL(app.url);
  const open = (path, from = origin) => new WebSocket(origin + path, { origin: from });
  await expect(once(open('/chat'), 'open')).rejects.toThrow('401');
  await expect(once(open(`/chat${search}`, 'http://127.0.0.1:1'), 'open')).rejects.toThrow('403');
  await expect(once(open(`/throw${search}`), 'open')).rejects.toThrow();
  expect(errors).toEqual(['The upgrade of /throw failed: boom']);
  const own = open(`/chat${search}`);
  expect(`${(await once(own, 'message'))[0]}`).toBe('hello');
  await Promise.all([app.close(), once(own, 'close')]);
});

test('an upgrade that nobody takes is an ordinary request, body included', async ({ run, folder }) => {
  const app = await run.app({ auth: false });
  for (const [body, headers] of [
    ['sized', H2C],
    ['chunked', { ...H2C, upgrade: 'other', 'transfer-encoding': 'chunked' }],
  ]) {
    await rawRequest(app.port, '/save?ms=0', {
      method: 'POST',
      body,
      headers: { ...headers, origin: app.origin },
    });
    await app.event('saved', { body });
  }

  const secure = await run.app({ entry: 'https', tls: makeCertificate(folder) });
  const options = { method: 'POST', headers: H2C, rejectUnauthorized: false, agent: false };
  await once(request(`${secure.origin}/save?ms=0`, options).end('over TLS'), 'response');
  await secure.event('saved', { body: 'over TLS' });

  const front = await run.serve(['--no-auth', '--', ...backend()]);
  const body = randomBytes(3_000_000);
  const { text } = await rawRequest(front.port, '/upload', {
    method: 'POST',
    body,
    headers: { ...H2C, origin: front.origin },
  });
  expect(text).toBe(createHash('sha1').update(body).digest('hex'));
});
