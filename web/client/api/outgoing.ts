// Makes a call ready to go, from its arguments as they are at this moment.
import type { FileInfo } from '../../../server/base/protocol.js';
import { encode } from '../../../server/base/values/codec.js';
import type { Outgoing } from '../delivery/outbox.js';

/** The files among the arguments are added to `files`. They follow the call by requests of their own. */
export function outgoingCall(n: number, name: string, values: unknown[], files: Blob[]): Outgoing {
  const { text: args, bytes } = encode(values, `The input of ${name}()`, (thing) =>
    // By its tag, since it may be from a frame.
    /^\[object (Blob|File)\]$/.test({}.toString.call(thing)) ? files.push(thing as Blob) - 1 : undefined,
  );
  const listed = files.length > 0 ? `,"files":${JSON.stringify(files.map(infoOf))}` : '';
  const start = `{"type":"call","n":${n},"name":${JSON.stringify(name)},"args":${args}${listed}`;
  return {
    text: `${start}}`,
    bytes,
    ...(bytes && { withBytes: () => `${start},"bytes":"${toBase64(bytes)}"}` }),
  };
}

function infoOf({ size, type, name, lastModified }: Blob & Partial<File>): FileInfo {
  return { size, type, name, lastModified };
}

function toBase64(bytes: Uint8Array & { toBase64?(): string }): string {
  if (bytes.toBase64) return bytes.toBase64();
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192)
    text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}

/** From a binary frame, or from base64. */
export function bytesOf(given: ArrayBuffer | string | undefined): Uint8Array | undefined {
  if (typeof given !== 'string') return given && new Uint8Array(given);
  const text = atob(given);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
