import { Server as HttpServer } from 'node:http';
import { type AddressInfo, Server as NetServer } from 'node:net';
import { forOwnUser } from './app/admission.js';
import { mount } from './app/mount.js';
import { checked } from './app/options.js';
import { own } from './app/owner.js';
import { Session } from './app/session.js';
import { flag, invalid } from './base/check.js';
import { onAbort } from './base/time.js';
import type { App, AttachOptions } from './base/types.js';
import { forwardHints } from './desktop/hints.js';
import { nameOf } from './http/listen.js';
import type { Shutdown } from './shutdown/shutdown.js';

const attached = new WeakSet<object>();

/** Ties a server that you made, `http` or `https`, to the tabs that show it. */
export function attach<Events = unknown, Messages = unknown>(
  server: HttpServer,
  given: AttachOptions = {},
): App<Events, Messages> {
  if (!(server instanceof NetServer && 'closeAllConnections' in server)) {
    throw invalid(
      'attach() takes an http or https server: what app.listen() or serve() returns, or fastify.server.',
    );
  }
  if (attached.has(server))
    throw invalid('attach() was already called on this server. Use the handle that it returned.');
  const options = checked('attach', given, { closeServer: flag, localhost: flag });
  // A server that outlives us leaves the signals to the program that made it.
  const { closeServer = true, signals = closeServer, allowHosts } = options;

  const session = new Session({ ...options, signals }, { name: 'The app' });
  const { shutdown, events } = session;
  const access = { ...forOwnUser(Boolean(allowHosts?.length)), allowHosts };
  mount(session, server, { ...access, guard: 'ours', drain: closeServer ? 'all' : 'ours' });
  shareClose(server, shutdown, closeServer);
  void own(session, { exits: options.exit });
  attached.add(server);
  onAbort(shutdown.released, () => attached.delete(server));

  const show = (): void => {
    const url = urlOf(server, options.localhost);
    if (options.open && url) void session.open(url);
    for (const hint of url ? forwardHints(url) : []) events.notify(hint);
    session.begin(url);
  };
  if (server.listening) show();
  else server.once('listening', show);
  onAbort(shutdown.stopping, () => server.off('listening', show));
  return session.app as App<Events, Messages>;
}

/** Closing either closes both. Our channels would keep the server's own `close()` from ever finishing. */
function shareClose(server: HttpServer, shutdown: Shutdown, closeServer: boolean): void {
  const { close } = server;
  let closedByCaller = false;
  server.close = (callback): HttpServer => {
    closedByCaller = true;
    shutdown.close({ reason: 'quit' });
    // If the tabs got there first, a second close is no error.
    if (!closeServer || server.listening || !callback) return close.call(server, callback);
    void shutdown.closed.then(() => callback());
    return server;
  };
  onAbort(shutdown.drained, () => closeServer && !closedByCaller && close.call(server));
  onAbort(shutdown.released, () => {
    if (closeServer) server.closeAllConnections();
    server.close = close;
  });
}

/** Empty for a pipe, which no browser can open. */
function urlOf(server: HttpServer, localhost = false): string {
  const { address, port } = server.address() as Partial<AddressInfo>;
  if (!address) return '';
  return `${server instanceof HttpServer ? 'http' : 'https'}://${localhost ? 'localhost' : nameOf(address)}:${port}/`;
}
