export type WideEncoding = 'utf-16le' | 'utf-16be';

/** UTF-16 shows in its byte-order mark, or in the zero byte of a first character that is ASCII. */
export function wideEncoding([first, second]: Uint8Array): WideEncoding | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}
