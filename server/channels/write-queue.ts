// Decides when it is safe to write to a page's WebSocket.
//
// A page that closes may send a large save and then close its socket, while much of that save is still in the buffers of
// the browser's system. If we write to the socket at that moment, that system answers with a reset and throws the rest of
// the save away. A server that has been blocked is most at risk, since it has not yet read the goodbye that would warn it.
// So each write waits until Node has had a turn to read the socket. If that read brings a goodbye, nothing is written
// until the page's messages have stopped coming.
import type { Socket } from 'node:net';

/** How long a leaving page must have been silent before it is written to. Its socket usually closes sooner. */
const SILENCE = 1000;
/** In a turn of the event loop that is longer than this, a page may have closed since its socket was read. */
const LONG_TURN = 10;
/** A server whose every turn is long must still write. */
const MOST_TURNS = 3;
/** Node asks for 64 KiB at a time, so a read of less than this has left nothing in the socket. */
const SHORT_READ = 4096;

export class WriteQueue {
  readonly #waiting: (() => void)[] = [];
  #isLeaving = false;
  #heardAt = 0;

  add(write: () => void): void {
    if (this.#waiting.push(write) === 1) this.#flushWhenSafe();
  }

  /**
   * Waiting for a further read would slow every small call, and is not needed just after a short read: that has
   * emptied the socket, so no goodbye is waiting in it. The reply is then written as soon as the read has been handled.
   * This does not hold after a long read, behind which the browser may have more, or under TLS, which hands one read over
   * in several parts.
   */
  follow(socket: Socket): void {
    if ('encrypted' in socket) return;
    let readAt = 0;
    let wasShort = true;
    socket.prependListener('data', () => {
      readAt = performance.now();
    });
    socket.on('data', ({ length }) => {
      const isShort = length < SHORT_READ;
      if (isShort && wasShort && !this.#isLeaving && performance.now() - readAt <= LONG_TURN) this.flush();
      wasShort = isShort;
    });
  }

  heard(): void {
    this.#heardAt = performance.now();
  }

  pageIsLeaving(): void {
    this.#isLeaving = true;
    this.heard();
  }

  flush(): void {
    for (const write of this.#waiting.splice(0)) write();
  }

  #flushWhenSafe(): void {
    // Node reads its sockets between one immediate and the next.
    setImmediate(() =>
      afterShortTurn(MOST_TURNS, () => {
        const wait = this.#isLeaving ? this.#heardAt + SILENCE - performance.now() : 0;
        if (wait > 0) setTimeout(() => this.#flushWhenSafe(), wait).unref();
        else this.flush();
      }),
    );
  }
}

function afterShortTurn(turns: number, action: () => void, previous = 0): void {
  const from = performance.now();
  setImmediate(() => {
    const length = performance.now() - from;
    // A turn that is far longer than the last is a new block, and not the server's usual pace.
    if (length > LONG_TURN && (turns > 1 || length > 2 * previous)) afterShortTurn(turns - 1, action, length);
    else action();
  });
}
