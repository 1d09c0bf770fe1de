// Knows the work that shutdown must wait for, and the sockets that it must then destroy.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { isEventStream, isReadOnly, splitUrl } from '../http/request.js';

/** A fetch that nobody awaits any more may be real work, or a long poll that will never be answered. */
const ABANDONED_READ_WAIT = 2000;

export class Traffic {
  readonly #sockets = new Set<Duplex>();
  readonly #responses = new Set<ServerResponse>();
  /** Closing a tab aborts its requests, but their handlers run on. Each has the time at which we stop caring. */
  readonly #abandoned = new Map<ServerResponse, number>();

  readonly #work = new Map<Promise<void>, string>();

  /** `server.close()` leaves spare, streaming and upgraded sockets open, so all are tracked here. */
  addSocket(socket: Duplex): void {
    if (this.#sockets.has(socket)) return;
    this.#sockets.add(socket);
    socket.once('close', () => this.#sockets.delete(socket));
  }

  addRequest(req: IncomingMessage, res: ServerResponse): void {
    this.#responses.add(res);
    res.once('close', () => {
      if (!this.#responses.delete(res) || !isStillWorking(req, res)) return;
      this.#forgetAnswered();
      this.#abandoned.set(res, performance.now() + (isReadOnly(req) ? ABANDONED_READ_WAIT : Infinity));
    });
  }

  /** For a request that has not been let in. */
  forget(res: ServerResponse): void {
    this.#responses.delete(res);
  }

  /** A message that was accepted is work in flight, like a request. */
  addWork(work: Promise<void>, name: string): void {
    this.#work.set(work, name);
    void work.then(() => this.#work.delete(work));
  }

  /** The work in flight, by name. Event streams never end, so they are not among them. */
  pending(): string[] {
    this.#forgetAnswered();
    return [...this.#responses, ...this.#abandoned.keys()]
      .filter((res) => !isEventStream(res))
      .map(({ req }) => `${req.method} ${splitUrl(req)[0]}`)
      .concat([...this.#work.values()]);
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
