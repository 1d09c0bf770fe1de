// How messages are written, in both directions.
//
// A message is one line: its JSON, then a tab and its value's JSON, then a tab and the value's bytes in base64. JSON has
// neither tabs nor line ends of its own, so a value is never escaped twice, and is not parsed until it is wanted:
//
//   page:   {"type":"call","n":1,"name":"greet"} TAB [["Ada"]]
//   server: {"seq":1,"type":"reply","id":1} TAB ["Hello, Ada"]
import type { ClientMessage, Encoded, ServerMessage } from './protocol.js';

type Message = (ClientMessage | ServerMessage) & { value?: Encoded };
type Bytes = Uint8Array<ArrayBuffer>;

/** One or more lines. On a WebSocket, the bytes of the first may go ahead of them as they are. */
export interface Frame {
  readonly text: string;
  readonly binary?: Bytes | undefined;
}

/** A long text may go in pieces. Each but the last begins with the first of these marks. */
export const MORE_PIECES = '+';
const LAST_PIECE = '=';
/** Fewer bytes than this are not worth a binary frame. */
const LEAST_BINARY = 1024;

export function lineOf(message: Message): string {
  const head = JSON.stringify({ ...message, value: undefined });
  return message.value ? `${head}\t${textOf(message.value)}` : head;
}

/** For a WebSocket. */
export function frameOf(message: Message): Frame {
  const { value } = message;
  if (!value?.bytes || value.bytes.length < LEAST_BINARY) return { text: lineOf(message) };
  return { text: lineOf({ ...message, value: { text: value.text } }), binary: value.bytes };
}

export function textOf({ text, bytes }: Encoded): string {
  return bytes ? `${text}\t${toBase64(bytes)}` : text;
}

export function encodedIn(line: string, binary?: Bytes): Encoded {
  const tab = line.indexOf('\t');
  return tab < 0
    ? { text: line, bytes: binary }
    : { text: line.slice(0, tab), bytes: fromBase64(line.slice(tab + 1)) };
}

/** Leaves out a line that is no JSON. What the others hold is still to be checked. */
export function messagesIn({ text, binary }: Frame): unknown[] {
  const messages: unknown[] = [];
  for (const line of text.includes('\n') ? text.split('\n') : [text]) {
    const tab = line.indexOf('\t');
    try {
      const message = JSON.parse(tab < 0 ? line : line.slice(0, tab));
      message.value =
        tab < 0 ? undefined : encodedIn(line.slice(tab + 1), messages.length ? undefined : binary);
      messages.push(message);
    } catch {
      // Only that line is lost. A page sends a numbered one again until it is confirmed.
    }
  }
  return messages;
}

/** Returns a function that takes what a channel delivers, and gives each frame once it is whole. */
export function assembler(): (data: string | Bytes) => Frame | undefined {
  let pieces = '';
  const chunks: Bytes[] = [];
  return (data) => {
    if (typeof data !== 'string') return void chunks.push(data);
    const isPiece = data[0] === MORE_PIECES || data[0] === LAST_PIECE;
    const text = isPiece ? pieces + data.slice(1) : data;
    pieces = data[0] === MORE_PIECES ? text : '';
    if (data[0] === MORE_PIECES) return undefined;
    return { text, binary: chunks.length > 1 ? joined(chunks.splice(0)) : chunks.pop() };
  };
}

export function joined(runs: Uint8Array[]): Bytes {
  const bytes = new Uint8Array(runs.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const run of runs) {
    bytes.set(run, at);
    at += run.length;
  }
  return bytes;
}

/** For a text, `length` is in UTF-16 units, each of up to three bytes. */
export function slicesOf<Data extends string | Uint8Array>(data: Data, length: number): Data[] {
  const slices: (string | Uint8Array)[] = [];
  for (let from = 0; from < data.length; ) {
    let to = from + length;
    // Half of a surrogate pair cannot be encoded.
    if (typeof data === 'string' && (data.codePointAt(to - 1) ?? 0) > 0xffff) to--;
    slices.push(typeof data === 'string' ? data.slice(from, to) : data.subarray(from, to));
    from = to;
  }
  return slices as Data[];
}

/** Splits a long message into pieces, each with its mark. */
export function piecesOf(text: string, length: number): string[] {
  if (text.length <= length) return [text];
  return slicesOf(text, length).map(
    (slice, at, all) => (at < all.length - 1 ? MORE_PIECES : LAST_PIECE) + slice,
  );
}

function toBase64(bytes: Uint8Array): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192)
    text += Reflect.apply(String.fromCharCode, undefined, bytes.subarray(at, at + 8192));
  return btoa(text);
}

function fromBase64(encoded: string): Bytes {
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
