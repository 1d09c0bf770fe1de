// Where files are kept. Those in memory go when nothing refers to them. Nothing can tell that of one on disk, since a copy
// of a `File` reads the same path, so those stay until the app ends. Only the user can read their folder.

import { mkdirSync, mkdtempSync, openAsBlob, rmSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { attempt } from '../base/errors.js';
import type { FileInfo } from '../shared/protocol.js';
import { stateFolder } from '../system/files.js';
import { isUnusedPid } from '../system/processes.js';

/** For the files of all calls that have not finished. */
const MEMORY = 128 * 1024 * 1024;
/** Node counts the bytes of a file on disk in 32 bits. It still reads a larger one whole. */
const COUNTABLE = 2 ** 32;
const NAME = /^lasttab-uploads-(\d+)-\w+$/;
/** The temporary folder comes second, since it is often kept in memory. */
const PLACES = [stateFolder, tmpdir];

export class Spool {
  #folder: string | undefined;
  #count = 0;
  #inMemory = 0;

  constructor() {
    for (const place of PLACES) sweep(place).catch(() => {});
  }

  /** Returns whether a file of this size fits. */
  reserveMemory(size: number): boolean {
    if (this.#inMemory + size > MEMORY) return false;
    this.#inMemory += size;
    return true;
  }

  releaseMemory(size: number): void {
    this.#inMemory -= size;
  }

  /** A file's own name has no part in it. */
  newPath(): string {
    if (!this.#folder) {
      this.#folder = makeFolder();
      process.once('exit', this.remove);
    }
    return join(this.#folder, `${++this.#count}`);
  }

  readonly remove = (): void => {
    process.off('exit', this.remove);
    // Windows keeps a file that is still open. The next start removes it.
    attempt(() => this.#folder && rmSync(this.#folder, { recursive: true, force: true }));
  };
}

function makeFolder(): string {
  let failure: unknown;
  for (const place of PLACES) {
    try {
      mkdirSync(place(), { recursive: true, mode: 0o700 });
      return mkdtempSync(join(place(), `lasttab-uploads-${process.pid}-`));
    } catch (error) {
      failure ??= error;
    }
  }
  throw failure;
}

/** Removes what processes that were killed have left. */
async function sweep(place: () => string): Promise<void> {
  for (const name of await readdir(place())) {
    const pid = Number(NAME.exec(name)?.[1]);
    if (pid && isUnusedPid(pid))
      await rm(join(place(), name), { recursive: true, force: true }).catch(() => {});
  }
}

/** This and `fileOnDisk` make the `File` or `Blob` that a function is given. */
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
