// How a long message crosses a WebSocket, in each direction.
import type { WebSocket } from 'ws';
import { slicesOf } from '../../base/pieces.js';
import { LAST_PIECE, MORE_PIECES } from '../../base/protocol.js';

/** A line that cannot carry this much in two rounds of the heartbeat is taken for dead. */
const FRAGMENT = 128 * 1024;

export function sendInFragments(ws: WebSocket, text: string, binary: Uint8Array | undefined): void {
  sendWithPings(ws, slicesOf(text, FRAGMENT));
  if (binary) {
    const starts = Array.from({ length: Math.ceil(binary.length / FRAGMENT) }, (_, at) => at * FRAGMENT);
    sendWithPings(
      ws,
      starts.map((from) => binary.subarray(from, from + FRAGMENT)),
    );
  }
}

/** The system's buffers hide how far a long message has got. The answers to pings between its fragments show it. */
function sendWithPings(ws: WebSocket, fragments: (string | Uint8Array)[]): void {
  for (const [at, fragment] of fragments.entries()) {
    if (at > 0) ws.ping();
    ws.send(fragment, { fin: at === fragments.length - 1 });
  }
}

type Whole = { text: string; bytes: Buffer | undefined };

/** Returns a function that takes what the socket delivers, and gives each message once it is whole. */
export function assembler(
  limit: number,
  tooBig: () => void,
): (data: Buffer, isBinary: boolean) => Whole | undefined {
  let pieces: Buffer[] = [];
  let binary: Buffer[] = [];
  let size = 0;
  return (data, isBinary) => {
    const mark = isBinary ? '' : data.toString('latin1', 0, 1);
    const isPiece = mark === MORE_PIECES || mark === LAST_PIECE;
    const content = isPiece ? data.subarray(1) : data;
    size += content.length;
    if (size > limit) return void tooBig();
    if (content.length > 0 && (isBinary || isPiece)) (isBinary ? binary : pieces).push(content);
    if (isBinary || mark === MORE_PIECES) return undefined;
    const text = (isPiece ? Buffer.concat(pieces) : data).toString();
    const bytes = binary.length > 0 ? Buffer.concat(binary) : undefined;
    [pieces, binary, size] = [[], [], 0];
    return { text, bytes };
  };
}
