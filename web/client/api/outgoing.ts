// Makes a call ready to go, from its arguments as they are at this moment.
import type { FileInfo } from '../../../server/base/protocol.js';
import { encode } from '../../../server/base/values/codec.js';
import { kindOf, refuseProperties } from '../../../server/base/values/refusals.js';
import type { Outgoing } from '../delivery/outbox.js';

/** The files among the arguments are added to `files`, and follow by requests of their own. `idOf` names a signal. */
export function outgoingCall(
  n: number,
  name: string,
  values: unknown[],
  files: Blob[],
  idOf: (signal: AbortSignal) => number,
  isParting: boolean,
): Outgoing {
  const signals: number[] = [];
  const { text: args, bytes } = encode(values, `The input of ${name}()`, (thing) => {
    // By its tag, since it may be from a frame.
    const kind = kindOf(thing);
    if (kind === 'AbortSignal') return -signals.push(idOf(thing as AbortSignal));
    if (kind !== 'Blob' && kind !== 'File') return undefined;
    refuseProperties(thing, kind);
    return files.push(thing as Blob) - 1;
  });
  const listed =
    (files.length > 0 ? `,"files":${JSON.stringify(files.map(infoOf))}` : '') +
    (signals.length > 0 ? `,"signals":[${signals}]` : '') +
    (isParting ? ',"parting":true' : '');
  const start = `{"type":"call","n":${n},"name":${JSON.stringify(name)},"args":${args}${listed}`;
  return {
    text: `${start}}`,
    bytes,
    ...(bytes && { withBytes: () => `${start},"bytes":"${toBase64(bytes)}"}` }),
  };
}

function infoOf({ size, type, name, lastModified, webkitRelativePath }: Blob & Partial<File>): FileInfo {
  return { size, type, name, lastModified, webkitRelativePath };
}

function toBase64(bytes: Uint8Array & { toBase64?(): string }): string {
  if (bytes.toBase64) return bytes.toBase64();
  let text = '';
  for (let at = 0; at < bytes.length; at += 8192)
    text += String.fromCharCode(...bytes.subarray(at, at + 8192));
  return btoa(text);
}
