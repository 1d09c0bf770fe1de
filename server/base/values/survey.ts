// Measures a value as its sender would, and finds out whether plain JSON carries it unchanged.
import { MAX_VALUE_BYTES } from '../protocol.js';
import { kindOf } from './refusals.js';
import { sizeOf } from './size.js';

/** `plain` is within the limit too. */
export type Verdict = 'plain' | 'rich' | 'too-large';

const NOT_ASCII = /[\u0080-\uffff]/;

const unitsOf = (text: string): number => text.length;
const bytesOf = (text: string): number => (NOT_ASCII.test(text) ? sizeOf(text) : text.length);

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
