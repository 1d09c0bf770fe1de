// Carries a WebSocket's handshake to the fronted server. After that the connection is only bytes in both directions.
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { type Header, headersOf, isEndToEnd, requestHeadersOf } from './heads.js';
import { requestTo, type Target } from './target.js';

const REFUSALS = [400, 401, 403, 421];

export interface Upgrading {
  target: Target;
  adapt(header: Header): string;
  /** Takes the place of a refusal, or of no answer at all. */
  refused?: (() => void) | undefined;
}

export function forwardUpgrade(req: IncomingMessage, socket: Duplex, head: Buffer, how: Upgrading): void {
  const headers = { ...requestHeadersOf(req), Connection: 'Upgrade', Upgrade: req.headers.upgrade };
  const upstream = requestTo(how.target, { method: req.method, path: req.url, headers });
  const writeHead = ({ statusCode, statusMessage }: IncomingMessage, kept: Header[]): void => {
    const lines = kept.map((header) => `${header[0]}: ${how.adapt(header)}\r\n`);
    socket.write(`HTTP/1.1 ${statusCode} ${statusMessage}\r\n${lines.join('')}\r\n`, 'latin1');
  };
  let isAnswered = false;
  const abandon = (): unknown => upstream.destroy();
  socket.once('close', abandon);

  upstream.once('upgrade', (answer: IncomingMessage, far: Socket, rest: Buffer) => {
    writeHead(answer, headersOf(answer));
    socket.write(rest);
    far
      .setNoDelay()
      .on('error', () => socket.destroy())
      .write(head);
    socket.off('close', abandon).once('close', () => far.destroySoon());
    socket.pipe(far).pipe(socket);
  });
  upstream.once('response', (answer: IncomingMessage) => {
    isAnswered = true;
    if (how.refused && REFUSALS.includes(answer.statusCode as number)) {
      answer.on('error', () => {}).destroy();
      return how.refused();
    }
    writeHead(answer, [
      ...headersOf(answer).filter(([name]) => isEndToEnd(name, answer)),
      ['Connection', 'close'],
    ]);
    answer.on('error', () => socket.destroy()).pipe(socket);
  });
  upstream.on('error', () => {
    if (isAnswered || socket.destroyed) return;
    if (how.refused) how.refused();
    else socket.destroy();
  });
  upstream.end();
}
