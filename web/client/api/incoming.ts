// Reads what a reply brings.
import type { CallError, WireValue } from '../../../server/base/protocol.js';
import { decode } from '../../../server/base/values/codec.js';

/** `bytes` are from a binary frame, or in base64. */
export function resultOf(
  name: string,
  value: WireValue,
  bytes?: ArrayBuffer | string,
  errors?: CallError[],
): unknown {
  const given = typeof bytes === 'string' ? fromBase64(bytes) : bytes && new Uint8Array(bytes);
  return decode(value, `The result of ${name}()`, given, (at) => errors?.[at] && errorOf(name, errors[at]));
}

/** It has the server's stack, which is where the fault is, and which the console then shows. */
export function errorOf(name: string, { fields = [], ...facts }: CallError): Error {
  const error = Object.assign(new Error(facts.message), facts);
  for (const field of fields) {
    try {
      Object.assign(error, { [field.name]: resultOf(name, field.value, field.bytes, field.errors) });
    } catch {
      // This browser lacks that kind of value.
    }
  }
  return error;
}

function fromBase64(encoded: string): Uint8Array {
  const text = atob(encoded);
  const bytes = new Uint8Array(text.length);
  for (let at = 0; at < text.length; at++) bytes[at] = text.charCodeAt(at);
  return bytes;
}
