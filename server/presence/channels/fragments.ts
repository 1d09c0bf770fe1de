// How a long message crosses a WebSocket, in each direction.
import type { WebSocket } from 'ws';
import { slicesOf } from '../../base/pieces.js';
import { LAST_PIECE, MORE_PIECES } from '../../base/protocol.js';
import type { Frame } from './replay.js';

/** A line that cannot carry this much in two rounds of the heartbeat is taken for dead. */
const FRAGMENT = 128 * 1024;
/** Each ping interrupts the browser's reading, which on a quick line is most of the cost. */
const LONG_FRAGMENT = 512 * 1024;

export function sendInFragments(
  ws: WebSocket,
  { text, binary, bytes }: Frame,
  needsFewPings: () => boolean,
): void {
  const length = bytes > FRAGMENT && needsFewPings() ? LONG_FRAGMENT : FRAGMENT;
  sendWithPings(ws, slicesOf(text, length));
  if (binary) {
    const starts = Array.from({ length: Math.ceil(binary.length / length) }, (_, at) => at * length);
    sendWithPings(
      ws,
      starts.map((from) => binary.subarray(from, from + length)),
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
    const mark = isBinary ? '' : String.fromCharCode(data[0] ?? 0);
    const isPiece = mark === MORE_PIECES || mark === LAST_PIECE;
    const content = isPiece ? data.subarray(1) : data;
    size += content.length;
    if (size > limit) return void tooBig();
    if (content.length > 0 && (isBinary || isPiece)) (isBinary ? binary : pieces).push(content);
    if (isBinary || mark === MORE_PIECES) return undefined;
    const text = (isPiece ? Buffer.concat(pieces) : data).toString();
    const bytes = binary.length > 0 ? Buffer.concat(binary) : undefined;
    pieces = [];
    binary = [];
    size = 0;
    return { text, bytes };
  };
}
