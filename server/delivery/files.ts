// Makes the `File` or `Blob` that a function is given.
import { openAsBlob } from 'node:fs';
import type { FileInfo } from '../base/protocol.js';

/** Node counts the bytes of a file on disk in 32 bits. It still reads a larger one whole. */
const COUNTABLE = 2 ** 32;

export function fileInMemory(parts: (Buffer<ArrayBuffer> | Blob)[], info: FileInfo): Blob {
  const { type, name, lastModified, webkitRelativePath = '' } = info;
  if (name === undefined) return new Blob(parts, { type });
  // Node's `File` lacks it.
  return Object.defineProperty(new File(parts, name, { type, lastModified }), 'webkitRelativePath', {
    value: webkitRelativePath,
  });
}

export async function fileOnDisk(path: string, info: FileInfo): Promise<Blob> {
  const source = await openAsBlob(path);
  const file = guarded(fileInMemory([source], info), source);
  if (info.size < COUNTABLE) return file;
  const slice = (): never => {
    throw new RangeError('Node cannot slice a file of 4 GiB or more. Read it with stream().');
  };
  return Object.defineProperties(file, { size: { value: info.size }, slice: { value: slice } });
}

/**
 * Node aborts the process if another thread reads a blob that is on disk. So it marks what `openAsBlob` gives, and refuses
 * to hand that to a worker. But the mark, which is a symbol, is lost from a `File` or a slice that is made of such a blob.
 */
function guarded(blob: Blob, source: Blob): Blob {
  for (const mark of Object.getOwnPropertySymbols(source))
    if (!(mark in blob)) Reflect.set(blob, mark, Reflect.get(source, mark));
  const slice = (...args: Parameters<Blob['slice']>): Blob =>
    guarded(Blob.prototype.slice.apply(blob, args), source);
  return Object.defineProperty(blob, 'slice', { value: slice, configurable: true });
}
