import { Server as HttpServer } from 'node:http';
import { type AddressInfo, Server as NetServer } from 'node:net';
import { openBrowser } from './desktop/browser.js';
import { LOOPBACK } from './http/listen.js';
import type { App } from './lifecycle/app.js';
import { mount } from './lifecycle/mount.js';
import { Session } from './lifecycle/session.js';
import { checkOptions, flag, invalid } from './options/check.js';
import { COMMON_RULES, settle } from './options/settings.js';
import type { AttachOptions } from './options/types.js';

const attached = new WeakSet<object>();

/** Ties a server that you made, `http` or `https`, to the tabs that show it. */
export function attach(server: HttpServer, options: AttachOptions = {}): App {
  if (!(server instanceof NetServer && 'closeAllConnections' in server)) {
    throw invalid(
      'attach() takes an http or https server: what app.listen() or serve() returns, or fastify.server.',
    );
  }
  if (attached.has(server))
    throw invalid('attach() was already called on this server. Use the handle that it returned.');
  checkOptions('attach', options, { ...COMMON_RULES, closeServer: flag });
  const { closeServer = true } = options;
  // A server that outlives us leaves the signals to its owner.
  const session = new Session(settle({ ...options, signals: options.signals ?? closeServer }, 'The app'));
  mount(session, server, { guard: 'ours', drain: closeServer ? 'all' : 'ours' });
  attached.add(server);

  const begin = (): void => {
    session.url = urlOf(server);
    if (options.open && session.url) void openBrowser(session.url, options, session.notify);
    session.start();
  };
  if (server.listening) begin();
  else server.once('listening', begin);

  // Our channels would keep the owner's own `close()` from ever finishing.
  const { close } = server;
  let ownerClosed = false;
  server.close = (callback): HttpServer => {
    ownerClosed = true;
    session.close({ reason: 'quit' });
    // If the tabs got there first, a second close is no error.
    if (!closeServer || server.listening || !callback) return close.call(server, callback);
    void session.app.closed.then(() => callback());
    return server;
  };

  session.onStop.push(() => {
    server.off('listening', begin);
    if (closeServer && !ownerClosed) close.call(server);
  });
  session.onRelease.push(() => {
    if (closeServer) server.closeAllConnections();
    server.close = close;
    attached.delete(server);
  });
  return session.app;
}

/** Empty for a pipe, which no browser can open. */
function urlOf(server: HttpServer): string {
  const { address, port } = server.address() as Partial<AddressInfo>;
  if (!address) return '';
  const host = ['::', '0.0.0.0'].includes(address)
    ? LOOPBACK
    : address.includes(':')
      ? `[${address}]`
      : address;
  return `${server instanceof HttpServer ? 'http' : 'https'}://${host}:${port}/`;
}
