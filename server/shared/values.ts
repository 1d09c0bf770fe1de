// What calls, events and messages carry. A value arrives as it was sent, or is refused.
// Plain data goes as JSON, and anything else by `devalue`, which takes eight times as long. values.test.ts holds the two
// to the same results.
import { DevalueError, stringify, unflatten } from 'devalue';
import { type Encoded, MAX_LINE_BYTES, MAX_VALUE_BYTES } from './protocol.js';
import { joined } from './wire.js';

/** For things that stay where they are, such as files. `take` returns an index for one that it knows. */
type Take = (thing: object) => number | undefined;

/** Plain data, or else what `devalue` makes of a value, with the length of each run of its bytes, and its long texts. */
type Parsed = [plain: unknown] | [flat: number | unknown[], sizes: number[], texts: string[]];
type ViewKind = new (buffer: ArrayBuffer) => ArrayBufferView;

/** `devalue` escapes a text one character at a time, for use inside HTML. From this length on, JSON writes it instead. */
const LONG_TEXT = 64;
/** Of a message, this much is left for what stands around the value. */
const ENVELOPE = 512 * 1024;

/** `what` begins an error's sentence, as in "The result of add()". */
export function encode(value: unknown, what: string, take?: Take): Encoded {
  try {
    const verdict = survey(value);
    if (verdict === 'plain') return { text: `[${JSON.stringify(value)}]` };
    const encoded = verdict === 'rich' && encodeRich(value, take);
    if (encoded && fits(encoded)) return encoded;
  } catch (cause) {
    throw refusal(what, cause);
  }
  throw tooLarge(what);
}

/** The survey only estimates. A message that the other side refuses would hold up every later one. */
function fits({ text, bytes }: Encoded): boolean {
  const byteCount = bytes?.length ?? 0;
  // With no WebSocket, bytes go as base64.
  const room = MAX_LINE_BYTES - ENVELOPE - (byteCount * 4) / 3;
  return byteCount <= MAX_VALUE_BYTES && (text.length * 3 <= room || sizeOf(text) <= room);
}

/** Bytes travel beside the text, one run after another. */
export function encodeRich(value: unknown, take?: Take): Encoded {
  const runs: Uint8Array[] = [];
  const texts: string[] = [];
  const flat = stringify(value, {
    Text: (part: unknown) => typeof part === 'string' && part.length >= LONG_TEXT && [texts.push(part) - 1],
    Outside(part: unknown) {
      const index = typeof part === 'object' && part !== null ? take?.(part) : undefined;
      return index !== undefined && [index];
    },
    /** `devalue` refuses this key, which to JSON is data like any other. */
    Entries: (part: unknown) =>
      typeof part === 'object' &&
      part !== null &&
      Object.hasOwn(part, '__proto__') &&
      Object.getPrototypeOf(part) === Object.prototype &&
      Object.entries(part),
    /** Sees every other value, and replaces only buffers and views. */
    Bytes(part: unknown) {
      if (typeof part !== 'object' || part === null) return false;
      refuseLookalike(part);
      const kind = kindOf(part);
      // A view brings only its own bytes: in Node, the rest of its buffer holds other people's data.
      if (ArrayBuffer.isView(part)) runs.push(new Uint8Array(part.buffer, part.byteOffset, part.byteLength));
      else if (kind === 'ArrayBuffer') runs.push(new Uint8Array(part as ArrayBuffer));
      else return false;
      return [kind, runs.length - 1];
    },
  });
  return {
    text: `[${flat},[${runs.map(({ length }) => length)}],${JSON.stringify(texts)}]`,
    // A copy, so that later changes do not reach it.
    bytes: runs.length > 0 ? joined(runs) : undefined,
  };
}

/** It may keep `bytes` in the result. `outside` gives back what `take` has given an index. */
export function decode(
  { text, bytes }: Encoded,
  what: string,
  outside?: (index: number) => unknown,
): unknown {
  try {
    const wire: Parsed = JSON.parse(text);
    if (wire.length === 1) return wire[0];
    const buffers = split(bytes ?? new Uint8Array(), wire[1]);
    return unflatten(wire[0], {
      Text: ([index]) => wire[2][index],
      Entries: Object.fromEntries,
      Outside: ([index]) => outside?.(index),
      Bytes: ([kind, index]) =>
        kind === 'ArrayBuffer' ? buffers[index] : new (viewKind(kind))(buffers[index] as ArrayBuffer),
    });
  } catch (cause) {
    // As when a browser sends a Temporal date to a Node that has none.
    throw refusal(what, new Error(`The other side cannot read it: ${(cause as Error).message}`, { cause }));
  }
}

/** For a value that went as plain data. */
export function plainJsonOf({ text }: Encoded): string | undefined {
  return JSON.parse(text).length === 1 ? text.slice(1, -1) : undefined;
}

/** Each run gets a buffer of its own. */
function split({ buffer, byteOffset, length }: Uint8Array, sizes: number[]): ArrayBuffer[] {
  let at = byteOffset;
  const buffers = sizes.map((size) => {
    at += size;
    return size === buffer.byteLength && size > 0 ? buffer : buffer.slice(at - size, at);
  });
  if (at !== byteOffset + length) throw new Error('its bytes are not all there');
  return buffers as ArrayBuffer[];
}

function viewKind(kind: string): ViewKind {
  const Kind =
    /^((Big)?(Int|Uint|Float)\d+(Clamped)?Array|DataView)$/.test(kind) && Reflect.get(globalThis, kind);
  if (!Kind) throw new Error(`it has no ${kind}`);
  return Kind;
}

/** `plain` is within the limit too. */
type Verdict = 'plain' | 'rich' | 'too-large';

const NOT_ASCII = /[\u0080-\uffff]/;

const unitsOf = (text: string): number => text.length;
const bytesOf = (text: string): number => (NOT_ASCII.test(text) ? sizeOf(text) : text.length);

/** Measures a value as its sender would, and finds out whether plain JSON carries it unchanged. */
export function survey(value: unknown): Verdict {
  // Lengths cost nothing to add up, and a unit of text is at most three bytes.
  const rough = new Walk(value, unitsOf);
  const fits =
    rough.size * 3 <= MAX_VALUE_BYTES ||
    (rough.size <= MAX_VALUE_BYTES && new Walk(value, bytesOf).size <= MAX_VALUE_BYTES);
  if (fits) return rough.isPlain ? 'plain' : 'rich';
  // The format for rich values holds a text once, however often it occurs.
  const texts = new Set<string>();
  const once = (text: string): number => (texts.size < texts.add(text).size ? bytesOf(text) : 0);
  return new Walk(value, once, bytesOf).size <= MAX_VALUE_BYTES ? 'rich' : 'too-large';
}

/** It stops at the limit, so that a huge value costs no more than a large one. It does not recurse, so any depth will do. */
class Walk {
  size = 0;
  isPlain = true;
  readonly #sizeOfText: (text: string) => number;
  readonly #sizeOfKey: (text: string) => number;
  /** The objects that have been met. A loop over a Set also visits what is added to it on the way. */
  readonly #objects = new Set<object>();

  constructor(value: unknown, sizeOfText: (text: string) => number, sizeOfKey = sizeOfText) {
    this.#sizeOfText = sizeOfText;
    this.#sizeOfKey = sizeOfKey;
    this.#meet(value);
    for (const object of this.#objects) if (this.#isWithinLimit) this.#enter(object);
  }

  get #isWithinLimit(): boolean {
    return this.size <= MAX_VALUE_BYTES;
  }

  #meet(value: unknown): void {
    if (typeof value === 'string') this.size += this.#sizeOfText(value) + 2;
    else if (typeof value === 'number') {
      this.size += Number.isInteger(value) && Math.abs(value) < 1000 ? 2 : 6;
      if (!Number.isFinite(value) || Object.is(value, -0)) this.isPlain = false;
    } else {
      this.size += 2;
      if (typeof value === 'boolean' || value === null) return;
      // JSON would make two of an object that occurs twice.
      if (typeof value !== 'object' || this.#objects.size === this.#objects.add(value).size)
        this.isPlain = false;
    }
  }

  #enter(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    this.isPlain &&=
      (prototype === Object.prototype || (prototype === Array.prototype && Array.isArray(value))) &&
      !('toJSON' in value) &&
      Object.getOwnPropertySymbols(value).length === 0;
    if (prototype === Object.prototype) this.#enterFields(value as Record<string, unknown>);
    else if (Array.isArray(value)) this.#enterItems(value);
    else this.#enterOther(value);
  }

  /** By its tag, since it may be from a frame. */
  #enterOther(value: object): void {
    const kind = kindOf(value);
    if (ArrayBuffer.isView(value) || kind === 'ArrayBuffer') this.size += (value as ArrayBuffer).byteLength;
    else if (kind === 'Map' || kind === 'Set') {
      const collection = value as Map<unknown, unknown>;
      if (kind === 'Map') this.#enterItems([...collection.keys()]);
      this.#enterItems([...collection.values()]);
    } else if (/^(URL|URLSearchParams|RegExp|String)$/.test(kind)) this.#meet(`${value}`);
    else this.#enterFields(value as Record<string, unknown>);
  }

  #enterItems(array: unknown[]): void {
    // These leave out its holes, and take in its other properties.
    const items = Object.values(array);
    if (items.length !== array.length) this.isPlain = false;
    for (let at = 0; at < items.length && this.#isWithinLimit; at++) {
      if (items[at] !== array[at]) this.isPlain = false;
      this.#meet(items[at]);
    }
  }

  #enterFields(value: Record<string, unknown>): void {
    for (const key in value) {
      if (!this.#isWithinLimit) return;
      this.size += this.#sizeOfKey(key) + 3;
      this.#meet(value[key]);
    }
  }
}

/** Its `code` says why: `too-large` or `invalid-value`. */
type ValueError = Error & { code: string };

/** A browser finds a typed array's properties only by listing every index too, which takes a millisecond for this many. */
const LONGEST_LISTED = 16_384;
const BUILT_IN = /^(Array|ArrayBuffer|Map|Set|Date|RegExp|URL|URLSearchParams|Number|Boolean|BigInt|String)$/;

export const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Throws for what `devalue` would take, and deliver changed. */
function refuseLookalike(value: object): void {
  const [kind, name] = [kindOf(value), Object.getPrototypeOf(value)?.constructor?.name];
  if ((JSON as { isRawJSON?(value: object): boolean }).isRawJSON?.(value))
    throw new TypeError('It holds raw JSON');
  if (kind === 'Object' || kind.startsWith('Temporal.')) return;
  // A subclass of Map, say, would arrive as a plain one. A Buffer may, since the page's types say so.
  if (name !== kind && name !== 'Buffer') throw new TypeError(`It holds an instance of ${name || kind}`);
  if ((value as { resizable?: boolean }).resizable) throw new TypeError('It holds a resizable ArrayBuffer');
  if (kind === 'RegExp' && (value as RegExp).lastIndex)
    throw new TypeError('It holds a RegExp in the middle of a search');
  if (BUILT_IN.test(kind) || ArrayBuffer.isView(value)) refuseProperties(value, kind);
}

export function refuseProperties(value: object, kind: string): void {
  if (hasProperties(value))
    throw new TypeError(
      `It holds ${kind === 'Array' ? 'an array' : `an instance of ${kind}`} with properties`,
    );
}

/** Indices come first among the keys. */
function hasProperties(value: object): boolean {
  const view = ArrayBuffer.isView(value) ? (value as Uint8Array) : undefined;
  if (view && view.length > LONGEST_LISTED)
    return (
      Reflect.get(globalThis, 'process')
        ?.getBuiltinModule?.('node:util')
        .isDeepStrictEqual(view, view.subarray()) === false
    );
  const last = Object.keys(value).at(-1);
  const isIndex = `${Number(last) >>> 0}` === last && Number(last) < Number((value as unknown[]).length);
  const isListed = (symbol: symbol): boolean => Object.prototype.propertyIsEnumerable.call(value, symbol);
  return (last !== undefined && !isIndex) || Object.getOwnPropertySymbols(value).some(isListed);
}

/** `what` begins the sentence, as in "The result of add()". */
function tooLarge(what: string): ValueError {
  const message = `${what} cannot be sent, being over the limit of 16 MiB. Send it in parts, or as a file.`;
  return Object.assign(new RangeError(message), { code: 'too-large' });
}

function refusal(what: string, cause: unknown): ValueError {
  const where = cause instanceof DevalueError && cause.path ? ` at ${cause.path}` : '';
  const why =
    cause instanceof Error
      ? cause.message.replace(/ — .*/, '').replace('arbitrary non-POJOs', 'an instance of a class')
      : cause;
  const message = `${what} cannot be sent as it is. ${why}${where}. Use plain data, Date, Map, Set or bytes.`;
  return Object.assign(new TypeError(message, { cause }), { code: 'invalid-value' });
}

/** In bytes of UTF-8, which is what every limit counts. */
export function sizeOf(text: string): number {
  return new TextEncoder().encode(text).length;
}
