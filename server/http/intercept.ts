import { type IncomingMessage, type Server, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** `request` and `upgrade` return `true` when they have dealt with it, so that the app never sees it. */
export interface Interceptor {
  connection(socket: Duplex): void;
  request(req: IncomingMessage, res: ServerResponse): boolean;
  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): boolean;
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

  const patched = (event: string, ...args: unknown[]): boolean => {
    if (!active) return emit(event, ...args);
    if (event === 'request' && interceptor.request(...(args as [IncomingMessage, ServerResponse])))
      return true;
    if (event === 'upgrade' && interceptor.upgrade(...(args as [IncomingMessage, Duplex, Buffer])))
      return true;
    return emit(event, ...args);
  };

  // Node raises upgrades only while somebody listens, and otherwise treats them as ordinary requests.
  const onUpgrade = (req: IncomingMessage, socket: Duplex): void => {
    if (server.listenerCount('upgrade') > 1) return;
    const res = new ServerResponse(req);
    res.shouldKeepAlive = false;
    res.assignSocket(socket as Socket);
    res.on('finish', () => socket.end());
    socket.on('error', () => socket.destroy());
    server.emit('request', req, res);
  };

  server.emit = patched as Server['emit'];
  server.on('upgrade', onUpgrade).on('connection', interceptor.connection);
  return () => {
    active = false;
    if (server.emit === patched) server.emit = original;
    server.off('upgrade', onUpgrade).off('connection', interceptor.connection);
  };
}
