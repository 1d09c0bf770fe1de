import { isAscii, isUtf8 } from 'node:buffer';

/** How far the HTML standard's prescan looks, and how far a declaration is still honoured, as browsers do. */
const PRESCAN = 1024;
const LATE_DECLARATION = 65_536;

/** Naming it in the header keeps it in force, even if the client's tag pushes it past where browsers look. */
export async function htmlCharset(bytes: Buffer): Promise<string> {
  const { getEncoding } = await import('encoding-sniffer/sniffer');
  const utf8 = isUtf8(bytes);
  // Text that reads as UTF-8 hardly ever does so by chance, so a late mention does not overrule it.
  const maxBytes = utf8 && !isAscii(bytes) ? PRESCAN : LATE_DECLARATION;
  // The standard lets a slash follow the tag's name, and the library does not.
  const head = Buffer.from(bytes.toString('latin1', 0, maxBytes).replace(/<meta\//gi, '<meta '), 'latin1');
  return getEncoding(head, { maxBytes, defaultEncoding: utf8 ? 'utf-8' : 'windows-1252' }).toLowerCase();
}
