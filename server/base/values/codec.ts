// What calls, events and messages carry. A value arrives as it was sent, or is refused. The browser client runs this too.
// Plain data goes as JSON, and anything else by `devalue`, which takes eight times as long. codec.test.ts holds the two
// to the same results.
import { stringify, unflatten } from 'devalue';
import { type Encoded, MAX_LINE_BYTES, MAX_VALUE_BYTES } from '../protocol.js';
import { joined } from '../wire.js';
import { kindOf, refusal, refuseLookalike, tooLarge } from './refusals.js';
import { sizeOf } from './size.js';
import { survey } from './survey.js';

/** For things that stay where they are, such as files. `take` returns an index for one that it knows. */
export type Take = (thing: object) => number | undefined;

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
