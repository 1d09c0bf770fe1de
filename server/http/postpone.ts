import type { IncomingMessage, Server } from 'node:http';

/** Keeps requests and upgrades waiting. The returned function hands them to whoever listens by then. */
export function postpone(server: Server): () => void {
  const waiting: [event: string, req: IncomingMessage, ...rest: unknown[]][] = [];
  const keep =
    (event: string) =>
    (req: IncomingMessage, ...rest: unknown[]): void => {
      // An upgraded socket has no error listener of Node's any more.
      req.socket.once('error', () => {});
      waiting.push([event, req, ...rest]);
    };
  const [request, upgrade] = [keep('request'), keep('upgrade')];
  server.on('request', request).on('upgrade', upgrade);
  return () => {
    server.off('request', request).off('upgrade', upgrade);
    for (const [event, req, ...rest] of waiting.splice(0))
      if (!req.socket.destroyed) server.emit(event, req, ...rest);
  };
}
