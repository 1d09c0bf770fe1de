// An upgrade is only an offer. One that nobody takes is an ordinary request, body included.
import type { IncomingMessage, Server } from 'node:http';
import type { Duplex } from 'node:stream';

/** Node has stopped parsing after the head, so the connection is handed back to it with the offer taken out. */
export function replayWithoutUpgrade(
  server: Server,
  req: IncomingMessage,
  socket: Duplex,
  rest: Buffer,
): void {
  const lines = [`${req.method} ${req.url} HTTP/${req.httpVersion}`];
  for (let i = 0; i < req.rawHeaders.length; i += 2) {
    const [name = '', value = ''] = req.rawHeaders.slice(i, i + 2);
    if (name.toLowerCase() !== 'upgrade') lines.push(`${name}: ${value}`);
  }
  socket.unshift(Buffer.concat([Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1'), rest]));
  server.emit('encrypted' in socket ? 'secureConnection' : 'connection', socket);
}

/** Later versions of Node ask first, and then read the body themselves. Returns the undo. */
export function declineUpgrades(server: Server, declines: (req: IncomingMessage) => boolean): () => void {
  const asking = server as { shouldUpgradeCallback?: (req: IncomingMessage) => boolean };
  const original = asking.shouldUpgradeCallback;
  if (!original) return () => {};
  asking.shouldUpgradeCallback = (req) => !declines(req) && original.call(server, req);
  return () => {
    asking.shouldUpgradeCallback = original;
  };
}
