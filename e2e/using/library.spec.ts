// The built library, in this process.
import { once } from 'node:events';
import { createServer } from 'node:http';
import express from 'express';
import { attach, LasttabError, launch } from 'lasttab';
import { WebSocket } from 'ws';
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { canListen, SITE } from '../support/process.js';
import { rawRequest, wireTab } from '../support/wire.js';

const QUIET = { root: SITE, port: 0, open: false, signals: false };

test('exports only what is meant to be kept', async () => {
  const names = async (entry) => Object.keys(await import(entry)).sort();
  expect(await names('lasttab')).toEqual(['LasttabError', 'attach', 'caller', 'dialog', 'launch', 'run']);
  expect(await names('lasttab/test')).toEqual(['start']);
  expect(await names('lasttab/client')).toEqual(['connect']);
  expect(await names('lasttab/vite')).toEqual(['lasttab']);
  expect(await names('lasttab/oauth')).toEqual(['OAuthError', 'login', 'receiveRedirect', 'refresh']);
});

test('a wrong option is named, with what was expected', async () => {
  const circular = {};
  circular.self = circular;
  for (const [options, message] of [
    [undefined, 'takes an object of options'],
    [{}, 'nothing to serve'],
    [{ ...QUIET, grase: 1 }, 'no option "grase". Did you mean "grace"?'],
    [{ ...QUIET, grace: '1s' }, '"grace" must be a number of milliseconds, or Infinity, but it is "1s"'],
    [{ ...QUIET, awayTimeout: Number.NaN }, 'but it is NaN'],
    [{ ...QUIET, port: '80' }, 'whole number'],
    [{ ...QUIET, allowHosts: 'a.example' }, 'an array of host names'],
    [{ ...QUIET, input: circular }, 'must be a JSON value'],
  ]) {
    const error = await launch(options).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(LasttabError);
    expect([error.code, error.message]).toEqual(['invalid-option', expect.stringContaining(message)]);
  }
  expect(() => attach(express())).toThrow('what app.listen()');
});

test('closing twice is safe, and the first reason stands', async () => {
  const app = await launch(QUIET);
  let runs = 0;
  app.onShutdown(() => runs++);
  const results = await Promise.all([app.close(), app.close(), app.closed]);
  expect([...new Set(results)]).toEqual([{ reason: 'quit', exitCode: 0 }]);
  app.onShutdown(() => runs++);
  expect([runs, await canListen(Number(new URL(app.url).port))]).toEqual([2, true]);
});

test('an aborted signal closes it, before or after the launch', async () => {
  const controller = new AbortController();
  const app = await launch({ ...QUIET, signal: controller.signal });
  controller.abort();
  expect((await app.closed).reason).toBe('quit');
  expect((await (await launch({ ...QUIET, signal: controller.signal })).closed).reason).toBe('quit');
});

test('tabs, messages and a failing listener', async ({ cleanUp }) => {
  const app = await launch(QUIET);
  cleanUp(app.close);
  const seen = [];
  app.on('message', () => Promise.reject(new Error('oops')));
  app.on('message', (message) => seen.push(message));
  app.on('error', ({ code }) => seen.push(code));
  const tab = await wireTab(app.url, { hello: { tab: 'one' } });
  for (const _ of [0, 1]) tab.send({ type: 'send', n: 1, name: 'hi', data: 7 });
  tab.send({ type: 'expect', n: 1 });
  await tab.next('receipt');
  expect(seen).toEqual([{ name: 'hi', data: 7, tab: 'one' }, 'listener-failed']);
  expect(app.tabs).toEqual([{ id: 'one', state: 'connected', visible: true, channels: ['websocket'] }]);
  expect(() => app.on('saved', () => {})).toThrow('arrives as "message"');
});

test('an Express app or a bare router comes first, then the folder', async ({ cleanUp }) => {
  for (const make of [express, express.Router]) {
    const handler = make().get('/plain.txt', (req, res) => res.json(req.query));
    const app = await launch({ ...QUIET, auth: false, handler });
    cleanUp(app.close);
    expect(await (await fetch(`${app.url}plain.txt?a=1`)).json()).toEqual({ a: '1' });
    expect(await (await fetch(`${app.url}two.html`)).text()).toContain('<title>two');
  }
});

test('attach leaves the app’s routes and its own WebSockets alone', async ({ run }) => {
  const app = await run.app({ entry: 'express' });
  const stranger = { host: 'lan.example', origin: 'http://lan.example', accept: 'text/html' };
  expect(await rawRequest(app.port, '/page?body=<p>', { method: 'POST', headers: stranger })).toMatchObject({
    status: 200,
    text: '<p>',
  });
  const own = new WebSocket(`ws://127.0.0.1:${app.port}/chat`);
  await once(own, 'open');
  const tab = await wireTab(app.url);
  own.send('echo');
  expect(`${await once(own, 'message')}`).toBe('echo,false');
  await tab.leave();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.all('app-socket')).toMatchObject([{ url: '/chat' }]);
});

test('with closeServer: false, attach only takes itself off', async ({ serve }) => {
  const server = createServer((req, res) => res.end(`app ${req.url}`));
  const listeners = () => [
    server.emit,
    server.close,
    ...server.eventNames().map((name) => server.listenerCount(name)),
  ];
  const port = await serve(server);
  const before = listeners();
  const app = attach(server, { closeServer: false });
  expect(() => attach(server)).toThrow('already called');
  const h2c = { connection: 'upgrade', upgrade: 'h2c' };
  expect((await rawRequest(port, '/x', { headers: h2c })).text).toBe('app /x');
  await (await wireTab(app.url)).leave();
  expect(await app.closed).toEqual({ reason: 'tab-closed', exitCode: 0 });
  expect(listeners()).toEqual(before);
  expect((await rawRequest(port, '/__lasttab/client.js')).text).toBe('app /__lasttab/client.js');
});

test('its maker can still close an attached server', async ({ serve }) => {
  const server = createServer();
  const app = attach(server, { signals: false });
  await serve(server);
  const tab = await wireTab(app.url);
  expect(await new Promise((resolve) => server.close(resolve))).toBeUndefined();
  expect([(await app.closed).reason, (await tab.next('closed')).reason]).toEqual(['quit', 'quit']);
});
