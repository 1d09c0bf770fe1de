import type { Duplex } from 'node:stream';

/** The socket's end usually comes first, and lets the writes go too. */
const SILENCE = 1000;

/**
 * A system answers a write to a socket that its browser has closed with a reset, and drops what it had still to
 * send. So nothing is written to a leaving page until its messages have stopped coming.
 */
export function writeHolder(socket: Duplex): { hold(): void; prolong(): void } {
  let timer: NodeJS.Timeout | undefined;
  const release = (): void => {
    timer = undefined;
    socket.uncork();
  };
  return {
    hold() {
      if (timer) return;
      socket.cork();
      timer = setTimeout(release, SILENCE).unref();
    },
    prolong: () => void timer?.refresh(),
  };
}
