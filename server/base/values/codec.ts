// The arguments and results of calls. A value arrives as it was sent, or is refused. The browser client runs this too.
// Plain data goes as JSON, and anything else by `devalue`, which takes eight times as long. codec.test.ts holds the two
// to the same results.
import { stringify, unflatten } from 'devalue';
import { type Encoded, MAX_CALL_BYTES, MAX_CALL_MESSAGE_BYTES, type WireValue } from '../protocol.js';
import { kindOf, refusal, refuseLookalike, tooLarge } from './refusals.js';
import { sizeOf } from './size.js';
import { survey } from './survey.js';

/** For things that stay where they are, such as files. `take` returns an index for one that it knows. */
export type Take = (thing: object) => number | undefined;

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
  const room = MAX_CALL_MESSAGE_BYTES - ENVELOPE - (byteCount * 4) / 3;
  return byteCount <= MAX_CALL_BYTES && (text.length * 3 <= room || sizeOf(text) <= room);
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
    bytes: runs.length > 0 ? joined(runs) : undefined,
  };
}

/** A copy, so that later changes do not reach it. */
function joined(runs: Uint8Array[]): Uint8Array<ArrayBuffer> {
  const bytes = new Uint8Array(runs.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const run of runs) {
    bytes.set(run, at);
    at += run.length;
  }
  return bytes;
}

/** It may keep `bytes` in the result. `outside` gives back what `take` has given an index. */
export function decode(
  wire: WireValue,
  what: string,
  bytes: Uint8Array = new Uint8Array(),
  outside?: (index: number) => unknown,
): unknown {
  if (wire.length === 1) return wire[0];
  try {
    const buffers = split(bytes, wire[1]);
    return unflatten(wire[0], {
      Text: ([index]) => wire[2][index],
      Outside: ([index]) => outside?.(index),
      Bytes: ([kind, index]) =>
        kind === 'ArrayBuffer' ? buffers[index] : new (viewKind(kind))(buffers[index] as ArrayBuffer),
    });
  } catch (cause) {
    // As when a browser sends a Temporal date to a Node that has none.
    throw refusal(what, new Error(`The other side cannot read it: ${(cause as Error).message}`, { cause }));
  }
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
