// Measures a value as its sender would, and finds out whether plain JSON carries it unchanged.
import { MAX_VALUE_BYTES } from '../protocol.js';
import { kindOf } from './refusals.js';
import { sizeOf } from './size.js';

/** `plain` is within the limit too. */
export type Verdict = 'plain' | 'rich' | 'too-large';

const OVER = Symbol();
const NOT_ASCII = /[\u0080-\uffff]/;

export function survey(value: unknown): Verdict {
  // Lengths cost nothing to add up, and a unit of text is at most three bytes.
  const rough = new Walk('units').over(value);
  const fits =
    rough.size * 3 <= MAX_VALUE_BYTES ||
    (rough.size <= MAX_VALUE_BYTES && new Walk('bytes').over(value).size <= MAX_VALUE_BYTES);
  if (fits) return rough.isPlain ? 'plain' : 'rich';
  // The format for rich values holds a text once, however often it occurs.
  return new Walk('bytes', new Set()).over(value).size <= MAX_VALUE_BYTES ? 'rich' : 'too-large';
}

/** It stops at the limit, so that a huge value costs no more than a large one. */
class Walk {
  size = 0;
  isPlain = true;
  readonly #countsBytes: boolean;
  readonly #seenTexts: Set<string> | undefined;
  readonly #seen = new Set<object>();

  constructor(counts: 'units' | 'bytes', seenTexts?: Set<string>) {
    this.#countsBytes = counts === 'bytes';
    this.#seenTexts = seenTexts;
  }

  over(value: unknown): this {
    try {
      this.#visit(value);
    } catch (error) {
      if (error !== OVER) throw error;
    }
    return this;
  }

  #visit(value: unknown): void {
    if (typeof value === 'string')
      this.size += this.#seenTexts && !isNew(value, this.#seenTexts) ? 2 : this.#sizeOf(value) + 2;
    else if (typeof value === 'number') {
      this.size += Number.isInteger(value) && Math.abs(value) < 1000 ? 2 : 6;
      if (!Number.isFinite(value) || Object.is(value, -0)) this.isPlain = false;
    } else {
      this.size += 2;
      if (typeof value === 'object' && value !== null) this.#visitObject(value);
      else if (value !== null && typeof value !== 'boolean') this.isPlain = false;
    }
    if (this.size > MAX_VALUE_BYTES) throw OVER;
  }

  #visitObject(value: object): void {
    const prototype = Object.getPrototypeOf(value);
    const isFirst = isNew(value, this.#seen);
    this.isPlain &&=
      isFirst &&
      (prototype === Object.prototype || prototype === Array.prototype) &&
      !('toJSON' in value) &&
      Object.getOwnPropertySymbols(value).length === 0;
    if (!isFirst) return;
    if (prototype === Object.prototype) this.#visitFields(value as Record<string, unknown>);
    else if (Array.isArray(value)) this.#visitItems(value);
    else {
      this.isPlain = false;
      this.#visitOther(value);
    }
  }

  /** By its tag, since it may be from a frame. */
  #visitOther(value: object): void {
    const kind = kindOf(value);
    if (ArrayBuffer.isView(value) || kind === 'ArrayBuffer') this.size += (value as ArrayBuffer).byteLength;
    else if (kind === 'Map' || kind === 'Set') {
      const collection = value as Map<unknown, unknown>;
      if (kind === 'Map') for (const key of collection.keys()) this.#visit(key);
      for (const item of collection.values()) this.#visit(item);
    } else if (/^(URL|URLSearchParams|RegExp|String)$/.test(kind)) this.#visit(`${value}`);
    else this.#visitFields(value as Record<string, unknown>);
  }

  #visitItems(array: unknown[]): void {
    // These leave out its holes, and take in its other properties.
    const items = Object.values(array);
    if (items.length !== array.length) this.isPlain = false;
    for (let at = 0; at < items.length; at++) {
      if (items[at] !== array[at]) this.isPlain = false;
      this.#visit(items[at]);
    }
  }

  #visitFields(value: Record<string, unknown>): void {
    for (const key in value) {
      this.size += this.#sizeOf(key) + 3;
      this.#visit(value[key]);
    }
  }

  #sizeOf(text: string): number {
    return this.#countsBytes && NOT_ASCII.test(text) ? sizeOf(text) : text.length;
  }
}

/** One look-up serves to ask and to add. */
function isNew<Item>(item: Item, seen: Set<Item>): boolean {
  return seen.size < seen.add(item).size;
}
