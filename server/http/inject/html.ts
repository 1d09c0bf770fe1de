// Adds one tag to a stream of HTML bytes, and changes no other byte.
import { type WideEncoding, wideEncoding } from './charset.js';

/** Past this much prologue, the tag goes after the last complete piece of it. */
const LONGEST_PROLOGUE = 256 * 1024;

/** The rest of a tag. A quote counts only where it opens an attribute's value. */
const ATTRIBUTES = `(?:[^>=]|=\\s*"[^"]*"|=\\s*'[^']*'|=(?!\\s*["']))*>`;

/**
 * What must stay ahead of the tag. The doctype decides the rendering mode and the charset must come
 * early. Everything else comes after, so that the client runs first and no `<base>` or policy applies to it.
 */
const PROLOGUE = new RegExp(
  [
    '[\\t\\n\\f\\r ]+',
    '<!--(?:-?>|[\\s\\S]*?--!?>)',
    '<(?:!doctype|\\?)[^>]*>',
    `<(?:html|head)(?=[\\s/>])${ATTRIBUTES}`,
    `<meta(?=[\\s/>])(?![^>]*content-security-policy)${ATTRIBUTES}`,
    '<title(?=[\\s>])[\\s\\S]*?</title\\s*>',
  ].join('|'),
  'iy',
);
const OPENERS = ['<!--', '<!doctype', '<?', '<html', '<head', '<meta', '<title'];
const NOT_PROLOGUE = /^<(?:(?:html|head|meta|title)[^\s/>]|meta[^>]*content-security-policy)/i;
const DOCUMENT = /<(!doctype|html|head)/i;
const BYTE_ORDER_MARK = /^(\ufeff|\xef\xbb\xbf)/;

const EMPTY = Buffer.alloc(0);

export class HtmlInjector {
  readonly #tag: string;
  readonly #wholeOnly: boolean;
  /** Bytes held back while the place for the tag is unknown. */
  #held: Buffer | undefined = EMPTY;

  /** With `wholeOnly`, HTML that does not begin as a document is taken for a fragment, and gets no tag. */
  constructor(tag: string, wholeOnly = false) {
    this.#tag = tag;
    this.#wholeOnly = wholeOnly;
  }

  get done(): boolean {
    return this.#held === undefined;
  }

  /** Returns the bytes that can go out now. */
  push(chunk: Buffer, last: boolean): Buffer {
    if (!this.#held) return chunk;
    const bytes = Buffer.concat([this.#held, chunk]);
    const wide = wideEncoding(bytes);
    const text = decode(bytes.subarray(0, LONGEST_PROLOGUE), wide);
    const { at, certain } = findPlace(text);
    if (!last && bytes.length < LONGEST_PROLOGUE && (bytes.length < 4 || !certain)) {
      this.#held = bytes;
      return EMPTY;
    }
    this.#held = undefined;
    if (this.#wholeOnly && !DOCUMENT.test(text.slice(0, at))) return bytes;
    const offset = wide ? at * 2 : at;
    return Buffer.concat([bytes.subarray(0, offset), encode(this.#tag, wide), bytes.subarray(offset)]);
  }
}

function findPlace(text: string): { at: number; certain: boolean } {
  let at = BYTE_ORDER_MARK.exec(text)?.[0].length ?? 0;
  for (PROLOGUE.lastIndex = at; PROLOGUE.test(text); ) at = PROLOGUE.lastIndex;
  const rest = text.slice(at);
  const start = rest.slice(0, 10).toLowerCase();
  const unfinished = OPENERS.some((opener) => opener.startsWith(start) || start.startsWith(opener));
  return { at, certain: !unfinished || NOT_PROLOGUE.test(rest) };
}

/** One character for each byte, or for each pair, so that positions map back exactly. */
function decode(bytes: Buffer, wide: WideEncoding | undefined): string {
  if (!wide) return bytes.toString('latin1');
  const pairs = Buffer.from(bytes.subarray(0, bytes.length & ~1));
  return (wide === 'utf-16be' ? pairs.swap16() : pairs).toString('utf16le');
}

function encode(text: string, wide: WideEncoding | undefined): Buffer {
  const bytes = Buffer.from(text, wide ? 'utf16le' : 'latin1');
  return wide === 'utf-16be' ? bytes.swap16() : bytes;
}
