import { LAST_PIECE, MAX_MESSAGE_BYTES, MORE_PIECES } from '../../server/base/protocol.js';

/** Splits a message for the WebSocket. `length` is in UTF-16 units, each of up to three bytes. */
export function piecesOf(text: string, length: number = MAX_MESSAGE_BYTES / 4): string[] {
  if (text.length <= length) return [text];
  const pieces: string[] = [];
  for (let from = 0; from < text.length; ) {
    let to = from + length;
    // Half of a surrogate pair cannot be encoded.
    if ((text.codePointAt(to - 1) ?? 0) > 0xffff) to--;
    pieces.push((to < text.length ? MORE_PIECES : LAST_PIECE) + text.slice(from, to));
    from = to;
  }
  return pieces;
}
