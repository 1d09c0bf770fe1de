// What cannot be sent as it is, and the words for that.
import { DevalueError } from 'devalue';

/** Its `code` says why: `too-large` or `invalid-value`. */
export type ValueError = Error & { code: string };

/** A browser finds a typed array's properties only by listing every index too, which takes a millisecond for this many. */
const LONGEST_LISTED = 16_384;
const BUILT_IN = /^(Array|ArrayBuffer|Map|Set|Date|RegExp|URL|URLSearchParams|Number|Boolean|BigInt|String)$/;

export const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** Throws for what `devalue` would take, and deliver changed. */
export function refuseLookalike(value: object): void {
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
export function tooLarge(what: string): ValueError {
  const message = `${what} cannot be sent, being over the limit of 16 MiB. Send it in parts, or as a file.`;
  return Object.assign(new RangeError(message), { code: 'too-large' });
}

export function refusal(what: string, cause: unknown): ValueError {
  const where = cause instanceof DevalueError && cause.path ? ` at ${cause.path}` : '';
  const why =
    cause instanceof Error
      ? cause.message.replace(/ — .*/, '').replace('arbitrary non-POJOs', 'an instance of a class')
      : cause;
  const message = `${what} cannot be sent as it is. ${why}${where}. Use plain data, Date, Map, Set or bytes.`;
  return Object.assign(new TypeError(message, { cause }), { code: 'invalid-value' });
}
