import { isUtf8 } from 'node:buffer';

export type WideEncoding = 'utf-16le' | 'utf-16be';

/** UTF-16 shows in its byte-order mark, or in the zero byte of a first character that is ASCII. */
export function wideEncoding([first, second]: Uint8Array): WideEncoding | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/** A charset in the header would overrule the page's own, so it is named only where the page has none. */
export function htmlContentType(bytes: Buffer): string {
  const wide = wideEncoding(bytes);
  if (wide) return `text/html; charset=${wide}`;
  const markup = bytes.toString('latin1', 0, 65_536).replace(/<!--[\s\S]*?(-->|$)/g, '');
  const declaration = /<meta\s[^>]*?charset\s*=\s*["']?\s*([\w:.-]+)/i.exec(markup);
  // Repeating it keeps it in force even if the client's tag pushes it past where browsers look.
  if (declaration && !/^utf-?16/i.test(`${declaration[1]}`)) return `text/html; charset=${declaration[1]}`;
  return `text/html; charset=${isUtf8(bytes) ? 'utf-8' : 'windows-1252'}`;
}
