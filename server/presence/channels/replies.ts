// Turns a page's next replies into one frame.
import type { Channel, Reply } from '../../base/protocol.js';
import type { Frame } from './replay.js';

/** A frame costs far more than a short item does. */
const SHARED_LENGTH = 128 * 1024;
/** Fewer bytes than this are not worth a frame of their own. */
const LEAST_BINARY = 1024;

/** `after` gives the reply that follows a number. Returns the frame, and the number of the last reply in it. */
export function nextReplies(
  after: (seq: number) => Reply | undefined,
  from: number,
  channel: Channel,
): { frame: Frame; seq: number } | undefined {
  const texts: string[] = [];
  let seq = from;
  let length = 0;
  let binary: Uint8Array | undefined;
  for (let reply = after(seq); reply; reply = after(seq)) {
    const bytes = 'value' in reply ? reply.value.bytes : undefined;
    const isBinary = channel === 'websocket' && bytes !== undefined && bytes.length >= LEAST_BINARY;
    length += ('value' in reply ? reply.value.text.length : 0) + (bytes?.length ?? 0) + 40;
    if (texts.length > 0 && (isBinary || length > SHARED_LENGTH)) break;
    texts.push(textOf(reply, isBinary || bytes));
    seq = reply.seq;
    binary = isBinary ? bytes : undefined;
    if (binary) break;
  }
  if (texts.length === 0) return undefined;
  const text = texts.length > 1 ? `[${texts}]` : `${texts[0]}`;
  return { frame: { text, binary, bytes: Buffer.byteLength(text) + (binary?.length ?? 0) }, seq };
}

/** The value is JSON already. `true` stands for bytes that follow in a frame of their own. */
function textOf(reply: Reply, bytes: Uint8Array | true | undefined): string {
  if (!('value' in reply)) return JSON.stringify(reply);
  const { type, seq, id, value } = reply;
  const base64 =
    bytes instanceof Uint8Array &&
    Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('base64');
  const inline = bytes ? `,"bytes":${base64 === false ? true : `"${base64}"`}` : '';
  return `{"type":"${type}","seq":${seq},"id":${id},"value":${value.text}${inline}}`;
}
