// Adds one tag to a stream of HTML bytes, and changes no other byte. Service workers run this file too, so it
// stays free of Node.
import { isXml } from './tag.js';

type WideEncoding = 'utf-16le' | 'utf-16be';

/** Past this much prologue, the tag goes after the last complete piece of it. */
const LONGEST_PROLOGUE = 256 * 1024;
/** Most pages show the tag's place in their first bytes, so the rest is never decoded. */
const SLICE = 2048;

/** The rest of a tag. A quote counts only where it opens an attribute's value. */
const ATTRIBUTES = `(?:[^>=]|=\\s*"[^"]*"|=\\s*'[^']*'|=(?!\\s*["']))*`;
const QUOTED = `"[^"]*"|'[^']*'`;
/** An XML doctype may declare entities, in brackets. */
const SUBSET = `\\[(?:<!--(?:(?!-->)[\\s\\S])*-->|<(?!!--)|${QUOTED}|[^\\]"'<])*\\]\\s*`;

/**
 * What must stay ahead of the tag. The doctype decides the rendering mode and the charset must come
 * early. Everything else comes after, so that the client runs first and no `<base>` or policy applies to it.
 */
const prologue = (declarations: string): RegExp =>
  new RegExp(
    [
      '[\\t\\n\\f\\r ]+',
      '<!--(?:-?>|[\\s\\S]*?--!?>)',
      declarations,
      `<(html|head)(?=[\\s/>])${ATTRIBUTES}>`,
      `<meta(?=[\\s/>])(?![^>]*content-security-policy)${ATTRIBUTES}>`,
      '<title(?=[\\s>])[\\s\\S]*?</title\\s*>',
    ].join('|'),
    'iy',
  );
const HTML_PROLOGUE = prologue('<(?:!doctype|\\?)[^>]*>');
const XML_PROLOGUE = prologue(`<\\?[\\s\\S]*?\\?>|<!doctype(?:${QUOTED}|[^>["'])*(?:${SUBSET})?>`);
const OPENERS = ['<!--', '<!doctype', '<?', '<html', '<head', '<meta', '<title'];
const NOT_PROLOGUE = /^<(?:(?:html|head|meta|title)[^\s/>]|meta[^>]*content-security-policy)/i;
const OPEN_VALUE = new RegExp(`^<\\w+${ATTRIBUTES}=\\s*(?:(")[^"]*|(')[^']*)$`);
const BYTE_ORDER_MARK = /^(\ufeff|\xef\xbb\xbf)/;
/** Enough to tell what a piece is, and to hold the start of any ending. */
const LOOKAHEAD = 10;

export class HtmlInjector {
  readonly #tag: string;
  readonly #type: string;
  readonly #isXml: boolean;
  /** Bytes held back while the place for the tag is unknown. */
  #held: Uint8Array | undefined = new Uint8Array(0);
  #length = 0;
  #decoded = 0;
  /** How many characters the complete pieces of the prologue have, and the text that follows them. */
  #at = 0;
  #rest = '';
  /** The piece in `rest` is not looked at again until this has come, so a long one is read only once. */
  #awaited: { ending: RegExp; tail: string } | undefined;
  #isInRoot = false;

  constructor(tag: string, contentType: string) {
    this.#tag = tag;
    this.#type = contentType;
    this.#isXml = isXml(contentType);
  }

  get done(): boolean {
    return this.#held === undefined;
  }

  /** Returns the bytes that can go out now. */
  push(chunk: Uint8Array, last: boolean): Uint8Array {
    if (!this.#held) return chunk;
    const bytes = this.#hold(this.#held, chunk);
    const wide = byteOrderOf(bytes, this.#type);
    const isFound = (last || bytes.length >= 4) && this.#read(bytes, wide);
    if (!isFound && !last && bytes.length < LONGEST_PROLOGUE) return new Uint8Array(0);
    this.#held = undefined;
    // In XML, a tag outside the root element would break the page.
    if (this.#isXml && !this.#isInRoot) return bytes;
    const [tag, offset] = [encode(this.#tag, wide), wide ? this.#at * 2 : this.#at];
    const joined = new Uint8Array(bytes.length + tag.length);
    joined.set(bytes.subarray(0, offset));
    joined.set(tag, offset);
    joined.set(bytes.subarray(offset), offset + tag.length);
    return joined;
  }

  /** The room doubles, so that many small chunks cost no more than one large one. */
  #hold(held: Uint8Array, chunk: Uint8Array): Uint8Array {
    const length = this.#length + chunk.length;
    const room = length > held.length ? new Uint8Array(Math.max(length, 2 * held.length)) : held;
    if (room !== held) room.set(held);
    room.set(chunk, this.#length);
    [this.#held, this.#length] = [room, length];
    return room.subarray(0, length);
  }

  /** Returns whether the prologue is over. */
  #read(bytes: Uint8Array, wide: WideEncoding | undefined): boolean {
    const end = Math.min(wide ? bytes.length & ~1 : bytes.length, LONGEST_PROLOGUE);
    while (this.#decoded < end) {
      const from = this.#decoded;
      this.#decoded = Math.min(from + SLICE, end);
      const text = decode(bytes.subarray(from, this.#decoded), wide);
      const mark = from === 0 ? (BYTE_ORDER_MARK.exec(text)?.[0].length ?? 0) : 0;
      this.#at += mark;
      if (this.#take(text.slice(mark))) return true;
    }
    return false;
  }

  #take(text: string): boolean {
    this.#rest += text;
    if (this.#awaited) {
      const recent = this.#awaited.tail + text;
      this.#awaited.tail = recent.slice(-LOOKAHEAD);
      if (!this.#awaited.ending.test(recent)) return false;
    }
    const piece = this.#isXml ? XML_PROLOGUE : HTML_PROLOGUE;
    let length = 0;
    piece.lastIndex = 0;
    for (let match = piece.exec(this.#rest); match; match = piece.exec(this.#rest)) {
      length = piece.lastIndex;
      this.#isInRoot ||= match[1] !== undefined;
    }
    this.#at += length;
    this.#rest = this.#rest.slice(length);
    this.#awaited = this.#rest.length > LOOKAHEAD ? awaitedBy(this.#rest) : undefined;
    const start = this.#rest.slice(0, LOOKAHEAD).toLowerCase();
    const unfinished = OPENERS.some((opener) => opener.startsWith(start) || start.startsWith(opener));
    return !unfinished || NOT_PROLOGUE.test(this.#rest);
  }
}

function awaitedBy(piece: string): { ending: RegExp; tail: string } {
  const tail = piece.slice(-LOOKAHEAD);
  if (piece.startsWith('<!--')) return { ending: /--!?>/, tail };
  if (/^<title/i.test(piece) && !/<\/title\s*$/i.test(piece)) return { ending: /<\/title/i, tail };
  if (/^<!doctype[^>]*\[/i.test(piece) && piece.includes('>')) return { ending: /\]\s*>|^\s+>/, tail };
  const [, double, single] = OPEN_VALUE.exec(piece) ?? [];
  return { ending: new RegExp(double ?? single ?? '>'), tail: '' };
}

/** The tag is the same bytes in every encoding but UTF-16. A browser takes that from the mark, or else from the header. */
function byteOrderOf([first, second]: Uint8Array, contentType: string): WideEncoding | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  const [isWide, isBig] = /charset="?utf-16(be)?/i.exec(contentType) ?? [];
  return isWide ? (isBig ? 'utf-16be' : 'utf-16le') : undefined;
}

/** One character for each byte, or for each pair, so that positions map back exactly. */
function decode(bytes: Uint8Array, wide: WideEncoding | undefined): string {
  if (!wide) return String.fromCharCode(...bytes);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const units = Array.from({ length: bytes.length / 2 }, (_, at) =>
    view.getUint16(2 * at, wide === 'utf-16le'),
  );
  return String.fromCharCode(...units);
}

/** `text` is ASCII. */
function encode(text: string, wide: WideEncoding | undefined): Uint8Array {
  const codes = [...text].map((character) => character.charCodeAt(0));
  return Uint8Array.from(
    wide ? codes.flatMap((code) => (wide === 'utf-16le' ? [code, 0] : [0, code])) : codes,
  );
}
