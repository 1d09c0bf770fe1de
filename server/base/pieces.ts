import { LAST_PIECE, MORE_PIECES } from './protocol.js';

/** `length` is in UTF-16 units, each of up to three bytes. */
export function slicesOf(text: string, length: number): string[] {
  const slices: string[] = [];
  for (let from = 0; from < text.length; ) {
    let to = from + length;
    // Half of a surrogate pair cannot be encoded.
    if ((text.codePointAt(to - 1) ?? 0) > 0xffff) to--;
    slices.push(text.slice(from, to));
    from = to;
  }
  return slices;
}

/** Splits a long message into pieces, each with its mark. */
export function piecesOf(text: string, length: number): string[] {
  if (text.length <= length) return [text];
  return slicesOf(text, length).map(
    (slice, at, all) => (at < all.length - 1 ? MORE_PIECES : LAST_PIECE) + slice,
  );
}
