// The arguments and results of calls. A value arrives as it was sent, or is refused. The browser client runs this too.
import { DevalueError, parse, stringify } from 'devalue';
import { MAX_CALL_BYTES } from './protocol.js';

type View = ArrayBufferView & { slice?: unknown };

/** Its `code` says why: `too-large` or `invalid-value`. */
export type ValueError = Error & { code: string };

/** `what` begins the error's sentence, as in "The result of add()". */
export function encode(value: unknown, what: string): string {
  const copies = new WeakSet<object>();
  let bytes = 0;
  const reducers = {
    /** Sees every value, and replaces only views. */
    Bytes(part: unknown): View | undefined {
      if (typeof part !== 'object' || part === null || copies.has(part)) return undefined;
      refuseLookalike(part);
      if (kindOf(part) === 'ArrayBuffer') bytes += (part as ArrayBuffer).byteLength;
      if (bytes > MAX_CALL_BYTES) throw tooLarge(what);
      if (!ArrayBuffer.isView(part)) return undefined;
      const copy = copyOf(part);
      copies.add(copy);
      return copy;
    },
  };
  try {
    const text = stringify(value, reducers);
    // Bytes count as they are, and not as the base64 that carries them.
    const size = text.length * 3 <= MAX_CALL_BYTES ? 0 : new TextEncoder().encode(text).length - bytes / 3;
    if (size > MAX_CALL_BYTES) throw tooLarge(what);
    return text;
  } catch (cause) {
    throw (cause as ValueError).code === 'too-large' ? cause : refusal(what, cause);
  }
}

export function decode(text: string): unknown {
  return parse(text, { Bytes: (view) => view });
}

const kindOf = (value: object): string => Object.prototype.toString.call(value).slice(8, -1);

/** A view would take its whole buffer along, which in Node holds other people's data too. */
function copyOf(view: View): View {
  const { buffer } = new Uint8Array(view.buffer, view.byteOffset, view.byteLength).slice();
  const Kind = (globalThis as unknown as Record<string, new (buffer: ArrayBuffer) => View>)[kindOf(view)];
  return new (Kind ?? Uint8Array)(buffer);
}

/** A subclass of Map, say, would arrive as a plain one. A Buffer may, since the page's types say so. */
function refuseLookalike(value: object): void {
  const [kind, name] = [kindOf(value), Object.getPrototypeOf(value)?.constructor?.name];
  const isSubclass = kind !== 'Object' && !kind.startsWith('Temporal.') && name !== kind && name !== 'Buffer';
  if (isSubclass) throw new TypeError(`It holds an instance of ${name || kind}`);
  if (Array.isArray(value) && !/^\d*$/.test(lastKeyOf(value)))
    throw new TypeError('It holds an array with properties');
}

function lastKeyOf(array: unknown[]): string {
  return Object.keys(array).at(-1) ?? '';
}

function tooLarge(what: string): ValueError {
  const message = `${what} cannot be sent, being over the limit of 16 MiB. Send it in parts.`;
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
