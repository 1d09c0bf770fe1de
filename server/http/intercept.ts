import type { IncomingMessage, Server, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';

/** `request` and `upgrade` return `true` when they have dealt with it, so that the app never sees it. */
interface Interceptor {
  connection(socket: Duplex): void;
  request(req: IncomingMessage, res: ServerResponse): boolean;
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean;
  /** Whether an offer to upgrade is to be passed over, given whether the app listens for any. */
  declines(req: IncomingMessage, appListens: boolean): boolean;
}

/**
 * Gets ahead of every listener on the server, present or future. A listener of our own would not do:
 * it could not keep a framework or another `ws` server from answering our requests too.
 * Returns the undo.
 */
export function intercept(server: Server, interceptor: Interceptor): () => void {
  const original = server.emit;
  const emit = original.bind(server) as (event: string, ...args: unknown[]) => boolean;
  let active = true;
  const declines = (req: IncomingMessage): boolean =>
    interceptor.declines(req, server.listenerCount('upgrade') > 1);

  const patched = (event: string, ...args: unknown[]): boolean => {
    if (!active) return emit(event, ...args);
    if (event === 'request' && interceptor.request(...(args as [IncomingMessage, ServerResponse])))
      return true;
    if (event !== 'upgrade') return emit(event, ...args);
    const offer = args as [IncomingMessage, Duplex, Buffer];
    if (!declines(offer[0])) return interceptor.upgrade(...offer) || emit(event, ...args);
    replayWithoutUpgrade(server, ...offer);
    return true;
  };

  // Node raises upgrades only while somebody listens, and otherwise treats them as ordinary requests.
  const onUpgrade = (): void => {};
  // Later versions of Node ask first, and then read the body themselves.
  const asking = server as { shouldUpgradeCallback?: (req: IncomingMessage) => boolean };
  const ask = asking.shouldUpgradeCallback;
  if (ask) asking.shouldUpgradeCallback = (req) => !declines(req) && ask.call(server, req);
  server.emit = patched as Server['emit'];
  server.on('upgrade', onUpgrade).on('connection', interceptor.connection);
  return () => {
    active = false;
    if (ask) asking.shouldUpgradeCallback = ask;
    if (server.emit === patched) server.emit = original;
    server.off('upgrade', onUpgrade).off('connection', interceptor.connection);
  };
}

/**
 * An upgrade is only an offer, and one that nobody takes is an ordinary request, body included. Node has stopped parsing
 * after the head, so the connection is handed back to it with the offer taken out.
 */
function replayWithoutUpgrade(server: Server, req: IncomingMessage, socket: Duplex, rest: Buffer): void {
  const lines = [`${req.method} ${req.url} HTTP/${req.httpVersion}`];
  for (let i = 0; i < req.rawHeaders.length; i += 2) {
    const [name = '', value = ''] = req.rawHeaders.slice(i, i + 2);
    if (name.toLowerCase() !== 'upgrade') lines.push(`${name}: ${value}`);
  }
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), rest]));
  server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}
