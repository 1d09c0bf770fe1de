// Knows the work that shutdown must wait for, and the sockets that it must then destroy.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { isReadOnly, splitUrl } from './request.js';

/** A fetch that nobody awaits any more may be real work, or a long poll that will never be answered. */
const ABANDONED_READ_WAIT = 2000;

export class Traffic {
  readonly #sockets = new Set<Duplex>();
  readonly #responses = new Set<ServerResponse>();
  /** Closing a tab aborts its requests, but their handlers run on. Each has the time at which we stop caring. */
  readonly #abandoned = new Map<ServerResponse, number>();

  /** `server.close()` leaves spare, streaming and upgraded sockets open, so all are tracked here. */
  addSocket(socket: Duplex): void {
    if (this.#sockets.has(socket)) return;
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
  }

  addRequest(req: IncomingMessage, res: ServerResponse): void {
    this.#responses.add(res);
    res.once('close', () => {
      this.#responses.delete(res);
      if (!isStillWorking(req, res)) return;
      this.#forgetAnswered();
      this.#abandoned.set(res, performance.now() + (isReadOnly(req) ? ABANDONED_READ_WAIT : Infinity));
    });
  }

  /** The requests in flight, by name. Event streams never end, so they are not among them. */
  pending(): string[] {
    this.#forgetAnswered();
    return [...this.#responses, ...this.#abandoned.keys()]
      .filter((res) => !isEventStream(res))
      .map(({ req }) => `${req.method} ${splitUrl(req)[0]}`);
  }

  destroy(): void {
    for (const socket of this.#sockets) socket.destroy();
  }

  /** A response with no socket raises no event when it is answered, so we look. */
  #forgetAnswered(): void {
    for (const [res, until] of this.#abandoned) {
      if (!isStillWorking(res.req, res) || performance.now() > until) this.#abandoned.delete(res);
    }
  }
}

function isStillWorking(req: IncomingMessage, res: ServerResponse): boolean {
  if (res.headersSent || res.writableEnded || !req.complete) return false;
  // A page, script or image that nobody will see is no work worth waiting for.
  return !isReadOnly(req) || (req.headers['sec-fetch-dest'] ?? 'empty') === 'empty';
}

export function isEventStream(res: ServerResponse): boolean {
  // Headers that were passed straight to `writeHead` show only in the serialised block.
  const sent = (res as { _header?: string })._header;
  const type = res.getHeader('content-type') ?? /^content-type:(.*)$/im.exec(sent ?? '')?.[1];
  return `${type} ${res.req.headers.accept?.split(',')[0]}`.includes('text/event-stream');
}
