// Takes in the files of a call, whose function starts only once they are whole. Each comes as one request.

import { createWriteStream } from 'node:fs';
import { rm, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { type Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { isDiskFull, LasttabError, systemCode } from '../base/errors.js';
import { deferred } from '../base/time.js';
import type { FileInfo } from '../shared/protocol.js';
import { fileInMemory, fileOnDisk, type Spool } from './spool.js';

/** What is already in the system's buffers when a page goes is still read, and may complete a file. */
const LAST_BYTES_WAIT = 500;
const UNREADABLE =
  'A file could not be sent. It may have been changed or moved since it was chosen: choose it again. Or a proxy on the way refuses its size.';

export class Upload {
  readonly #outcome = deferred<Blob[]>();
  readonly whole = this.#outcome.promise;
  readonly #label: string;
  readonly #infos: FileInfo[];
  readonly #spool: Spool;
  readonly #files: Blob[] = [];
  readonly #requests = new Map<number, Readable>();
  readonly #paths: string[] = [];
  #lacking: number;
  #inMemory = 0;
  #isOver = false;

  constructor(label: string, infos: FileInfo[], spool: Spool) {
    this.#label = label;
    this.#infos = infos;
    this.#spool = spool;
    this.#lacking = infos.length;
    for (const [at, info] of infos.entries()) if (info.size === 0) this.#add(at, fileInMemory([], info));
  }

  /** Resolves with whether the call still wants its files. A request that breaks off is made again by the page. */
  async take(at: number, body: Readable): Promise<boolean> {
    const info = this.#infos[at];
    if (!info || this.#isOver || this.#files[at]) return info !== undefined && this.#files[at] !== undefined;
    // After a cut, the server may not know yet that the last request is dead.
    this.#requests.get(at)?.destroy();
    this.#requests.set(at, body);
    let size = 0;
    body.pause().on('data', ({ length }) => {
      size += length;
      if (size > info.size) this.fail(unreadable());
    });
    try {
      const file = await (this.#spool.reserveMemory(info.size)
        ? this.#toMemory(body, info)
        : this.#toDisk(body, info));
      if (size < info.size) throw unreadable();
      this.#add(at, file);
    } catch (cause) {
      if (!/^(ECONNRESET|ERR_STREAM_PREMATURE_CLOSE)$/.test(`${systemCode(cause)}`)) this.fail(cause);
    }
    if (this.#requests.get(at) === body) this.#requests.delete(at);
    return this.#files[at] !== undefined;
  }

  readonly pageHasGone = (): void => {
    const lost = `${this.#label} did not run, as its page went before its files had arrived.`;
    setTimeout(() => this.fail(new LasttabError('work-lost', lost)), this.#requests.size && LAST_BYTES_WAIT);
  };

  fail(cause: unknown): void {
    if (this.#isOver) return;
    this.#isOver = true;
    for (const body of this.#requests.values()) if (!body.readableEnded) body.destroy();
    void Promise.all(this.#paths.map(remove)).then(() => this.#outcome.reject(cause));
  }

  /** For when the call is over, whether or not it has run. */
  release(): void {
    this.fail(undefined);
    this.#spool.releaseMemory(this.#inMemory);
    this.#inMemory = 0;
  }

  #add(at: number, file: Blob): void {
    if (this.#files[at]) return;
    this.#files[at] = file;
    if (--this.#lacking > 0 || this.#isOver) return;
    this.#isOver = true;
    this.#outcome.resolve(this.#files);
  }

  async #toMemory(body: Readable, info: FileInfo): Promise<Blob> {
    this.#inMemory += info.size;
    const chunks: Buffer<ArrayBuffer>[] = [];
    await pipeline(body, new Writable({ write: (chunk, _, done) => void (chunks.push(chunk) && done()) }));
    return fileInMemory(chunks, info);
  }

  async #toDisk(body: Readable, info: FileInfo): Promise<Blob> {
    const path = this.#spool.newPath();
    this.#paths.push(path);
    try {
      const room = await statfs(dirname(path)).catch(() => undefined);
      if (room && room.bavail * room.bsize < info.size) throw { code: 'ENOSPC' };
      await pipeline(body, createWriteStream(path, { mode: 0o600 }));
      return await fileOnDisk(path, info);
    } catch (cause) {
      await remove(path);
      if (!isDiskFull(cause)) throw cause;
      const message = `${this.#label} did not run, as there is no room for its files in ${dirname(path)}. Free some space on that disk.`;
      throw Object.assign(new Error(message, { cause }), { code: systemCode(cause) });
    }
  }
}

function unreadable(): Error {
  return Object.assign(new TypeError(UNREADABLE), { code: 'invalid-value' });
}

/** What cannot be removed now goes with its folder, when the app ends. */
function remove(path: string): Promise<void> {
  return rm(path, { force: true }).catch(() => {});
}
