// Adds one tag to a stream of HTML bytes, and changes no other byte.
import { isXml } from './tag.js';
import { joined } from './wire.js';

type WideEncoding = 'utf-16le' | 'utf-16be';

/** Past this much prologue, the tag goes after the last complete piece of it. */
const LONGEST_PROLOGUE = 256 * 1024;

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
const BYTE_ORDER_MARK = /^(\ufeff|\xef\xbb\xbf)/;
/** Enough to tell what a piece is. */
const LOOKAHEAD = 10;

export class HtmlInjector {
  done = false;
  readonly #tag: string;
  readonly #type: string;
  /** What is held back while the place for the tag is unknown, and how many bytes that is. */
  readonly #held: Uint8Array[] = [];
  #length = 0;
  #wide: WideEncoding | undefined;
  #decoder: InstanceType<typeof TextDecoder> | undefined;
  /** How many characters the whole pieces of the prologue have, and the text that follows them. */
  #at = 0;
  #rest = '';
  /** How many characters all scans so far have had to read again. */
  #rescanned = 0;
  #isInRoot = false;

  constructor(tag: string, contentType: string) {
    this.#tag = tag;
    this.#type = contentType;
  }

  /** Returns the bytes that can go out now. */
  push(chunk: Uint8Array, last: boolean): Uint8Array {
    if (this.done) return chunk;
    // A copy, since the writer may use its buffer again.
    this.#held.push(new Uint8Array(chunk));
    this.#length += chunk.length;
    const isFinal = last || this.#length >= LONGEST_PROLOGUE;
    const isFound = (isFinal || this.#length >= 4) && this.#scan(this.#decode(chunk), isFinal);
    if (!isFound && !isFinal) return new Uint8Array(0);
    this.done = true;
    const bytes = joined(this.#held.splice(0));
    // In XML, a tag outside the root element would break the page.
    if (isXml(this.#type) && !this.#isInRoot) return bytes;
    const offset = this.#wide ? this.#at * 2 : this.#at;
    return joined([bytes.subarray(0, offset), encode(this.#tag, this.#wide), bytes.subarray(offset)]);
  }

  /** One character for each byte, or for each pair, so that positions map back exactly. */
  #decode(chunk: Uint8Array): string {
    const isStart = !this.#decoder;
    const bytes = isStart ? joined(this.#held) : chunk;
    if (isStart) this.#wide = byteOrderOf(bytes, this.#type);
    this.#decoder ??= new TextDecoder(this.#wide ?? 'latin1', { ignoreBOM: true });
    const room = LONGEST_PROLOGUE - (this.#length - bytes.length);
    const text = this.#decoder.decode(bytes.subarray(0, room), { stream: true });
    if (isStart) this.#at = BYTE_ORDER_MARK.exec(text)?.[0].length ?? 0;
    return isStart ? text.slice(this.#at) : text;
  }

  /**
   * Reads on from the last whole piece, and returns whether the prologue is over. A long piece that comes in many chunks
   * would be read once for each. So it is passed over until a `>` may have ended it, and while the rescans have used up
   * their allowance, which grows with the page. That keeps the time in step with the size.
   */
  #scan(more: string, isFinal: boolean): boolean {
    const again = this.#rest.length;
    this.#rest += more;
    const isAffordable = this.#rescanned + again <= LONGEST_PROLOGUE + 2 * this.#length;
    if (!isFinal && again > LOOKAHEAD && !(isAffordable && more.includes('>'))) return false;
    this.#rescanned += again;

    const piece = isXml(this.#type) ? XML_PROLOGUE : HTML_PROLOGUE;
    let length = 0;
    piece.lastIndex = 0;
    for (let match = piece.exec(this.#rest); match; match = piece.exec(this.#rest)) {
      length = piece.lastIndex;
      this.#isInRoot ||= match[1] !== undefined;
    }
    this.#at += length;
    this.#rest = this.#rest.slice(length);
    const start = this.#rest.slice(0, LOOKAHEAD).toLowerCase();
    const isUnfinished = OPENERS.some((opener) => opener.startsWith(start) || start.startsWith(opener));
    return !isUnfinished || NOT_PROLOGUE.test(this.#rest);
  }
}

/** The tag is the same bytes in every encoding but UTF-16. A browser takes that from the mark, or else from the header. */
function byteOrderOf([first, second]: Uint8Array, contentType: string): WideEncoding | undefined {
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  const [isWide, isBig] = /charset="?utf-16(be)?/i.exec(contentType) ?? [];
  return isWide ? (isBig ? 'utf-16be' : 'utf-16le') : undefined;
}

/** `text` is ASCII. */
function encode(text: string, wide: WideEncoding | undefined): Uint8Array {
  const codes = [...text].map((character) => character.charCodeAt(0));
  return Uint8Array.from(
    wide ? codes.flatMap((code) => (wide === 'utf-16le' ? [code, 0] : [0, code])) : codes,
  );
}
