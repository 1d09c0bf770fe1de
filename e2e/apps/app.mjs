// A user's program on the built library. It never calls process.exit, so it ends only if nothing is left over.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { attach, launch } from 'lasttab';
import { routes, say } from './routes.mjs';

const { entry = 'launch', hooks = [], tls, trace, prelude, greets, ...options } = JSON.parse(process.argv[2]);
const root = fileURLToPath(new URL('site', import.meta.url));
const handler = routes(() => app);
const page = (name) => readFileSync(`${root}/${name}.html`, 'utf8');

async function expressApp() {
  const { default: express } = await import('express');
  return express().use(handler, express.static(root));
}

/** The app's own WebSocket server, which takes every upgrade that it sees. */
async function withEcho(server) {
  const { WebSocketServer } = await import('ws');
  new WebSocketServer({ server }).on('connection', (socket, req) => {
    say('app-socket', { url: req.url });
    socket.on('message', (data) => socket.send(`${data}`));
  });
  return server;
}

const servers = {
  express: async () => withEcho((await expressApp()).listen(0, '127.0.0.1')),
  https: async () =>
    (await import('node:https')).createServer(tls, await expressApp()).listen(0, '127.0.0.1'),
  async fastify() {
    const fastify = (await import('fastify')).default();
    fastify.get('/', (_request, reply) => reply.type('text/html').send(page('index')));
    fastify.get('/two.html', (_request, reply) => reply.type('text/html').send(page('two')));
    await fastify.listen({ port: 0, host: '127.0.0.1' });
    return fastify.server;
  },
  async hono() {
    const [{ Hono }, { serve }] = await Promise.all([import('hono'), import('@hono/node-server')]);
    const hono = new Hono()
      .get('/', (c) => c.html(page('index')))
      .get('/two.html', (c) => c.html(page('two')));
    return serve({ fetch: hono.fetch, port: 0, hostname: '127.0.0.1' });
  },
};

/** Runs `prelude` in each page, ahead of the client. */
if (prelude) {
  const { end } = ServerResponse.prototype;
  ServerResponse.prototype.end = function (body, ...rest) {
    return end.call(this, this.req.url.endsWith('/client.js') ? `${prelude};${body}` : body, ...rest);
  };
}

const server = await servers[entry]?.();
if (options.api) options.api = (await import('./api.mjs')).createApi(() => app);
const app = server ? attach(server, options) : await launch({ root, handler, port: 0, ...options });
if (server && !server.listening) await once(server, 'listening');

const HOOKS = {
  first: () => say('hook', { name: 'first' }),
  second: () => new Promise(setImmediate).then(() => say('hook', { name: 'second' })),
  throws: () => Promise.reject(new Error('disk full')),
  hangs: () => new Promise(() => say('hook', { name: 'hangs' })),
};
for (const name of hooks) app.onShutdown(HOOKS[name]);

let count = 0;
app.on('tabs', (tabs) => {
  const now = tabs.filter((tab) => tab.channels.length > 0).length;
  if (now > count && greets) app.broadcast('greeting', now);
  if (now !== count) say('tabs', { count: now });
  count = now;
  if (trace) say('states', { at: performance.now(), states: tabs.map(({ state }) => state) });
});
app.on('message', async ({ name, data }) => {
  if (name === 'keep') return sleep(20).then(() => say('kept', { size: data.length }));
  if (name === 'file') return say('kept', { text: await data.file.text() });
  if (name === 'back') return app.broadcast('back', data);
  if (name === 'fail') return sleep(20).then(() => Promise.reject(new Error('Disk full')));
  if (name === 'close') await app.close();
  if (name === 'slow') await sleep(600);
  say('message', { name, data });
});
app.on('waiting', (waiting) => say('waiting', waiting));
app.on('second-instance', (launch) => say('second-instance', launch));
app.on('notice', (notice) => say('notice', notice));
app.on('error', ({ code, message }) => say('error', { code, message }));
say('ready', { url: app.url });

const { reason, value, exitCode } = await app.closed;
say('closed', { reason, value, signalListeners: process.listenerCount('SIGINT') });
process.exitCode = exitCode;
