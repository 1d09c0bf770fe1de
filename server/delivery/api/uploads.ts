// Takes in the files of a call, whose function starts only once they are whole.
import { type FileHandle, open, rm, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import type { Readable } from 'node:stream';
import { LasttabError, systemCode } from '../../base/errors.js';
import type { Call, FileInfo } from '../../base/protocol.js';
import type { Origin } from '../no-api.js';
import { Spool } from './spool.js';
import { storedFile } from './stored-file.js';

const LAST_BYTES_WAIT = 500;

export class Uploads {
  readonly #spool = new Spool();
  readonly #awaited = new Map<string, Upload>();

  async expect(
    { n, name, files = [] }: Call,
    { sender, page }: Origin,
    signals: AbortSignal[],
  ): Promise<Blob[]> {
    const key = `${page} ${n}`;
    const upload = new Upload(files.map((info) => ({ info, path: this.#spool.newPath() })));
    const lost = `${name}() did not run, as its page went before its files had arrived.`;
    const unwatch = sender.onForgotten(n, () => upload.giveUp(new LasttabError('work-lost', lost)));
    for (const signal of signals) {
      if (signal.aborted) upload.giveUp(signal.reason);
      else signal.addEventListener('abort', () => upload.giveUp(signal.reason));
    }
    this.#awaited.set(key, upload);
    try {
      await upload.whole;
      return await Promise.all(upload.files.map(({ info, path }) => storedFile(path, info)));
    } catch (cause) {
      await Promise.all(upload.files.map(({ path }) => rm(path, { force: true })));
      throw explained(cause, name, dirname(`${upload.files[0]?.path}`));
    } finally {
      unwatch();
      this.#awaited.delete(key);
    }
  }

  /** A negative `from` says that the page can no longer read them. */
  async take(page: string, n: number, from: number, body: Readable): Promise<number | undefined> {
    const upload = this.#awaited.get(`${page} ${n}`);
    if (from >= 0) return upload?.take(from, body);
    const message =
      'A file could not be read. It may have been changed or moved since it was chosen: choose it again.';
    return void upload?.giveUp(Object.assign(new TypeError(message), { code: 'invalid-value' }));
  }

  release(): void {
    this.#spool.remove();
  }
}

/** The files of one call, which come as one run of bytes over any number of requests. */
class Upload {
  readonly files: { info: FileInfo; path: string }[];
  readonly whole: Promise<void>;
  #settle!: { resolve(): void; reject(cause: unknown): void };
  #isOver = false;
  #received = 0;
  /** The file that is being written, and how much it still lacks. */
  #index = -1;
  #lacking = 0;
  /** Open only during a request, since any number of calls may be waiting for their turn. */
  #handle: FileHandle | undefined;
  #body: Readable | undefined;
  #steps: Promise<unknown> = Promise.resolve();

  constructor(files: Upload['files']) {
    this.files = files;
    this.whole = new Promise((resolve, reject) => {
      this.#settle = { resolve, reject };
    });
    void this.#next(async () => {
      const { bavail, bsize } = await statfs(dirname(`${files[0]?.path}`)).catch(() => ({
        bavail: Infinity,
        bsize: 1,
      }));
      if (bavail * bsize < files.reduce((sum, { info }) => sum + info.size, 0)) throw { code: 'ENOSPC' };
      await this.#advance();
    });
  }

  async take(from: number, body: Readable): Promise<number | undefined> {
    // After a cut, the server may not know yet that the last request is dead.
    this.#body?.destroy();
    this.#body = body;
    await this.#next(async () => {
      // A request that is made again may begin with what has already come.
      let at = from;
      for await (const chunk of chunksOf(body)) {
        if (at > this.#received) break;
        await this.#write(chunk.subarray(this.#received - at));
        at += chunk.length;
      }
      await this.#close();
    });
    if (this.#body === body) this.#body = undefined;
    return this.#isOver && this.#index < this.files.length ? undefined : this.#received;
  }

  /** What is already in the system's buffers is still read, and may complete it. */
  giveUp(cause: unknown): void {
    const timer = setTimeout(() => this.#body?.destroy(), LAST_BYTES_WAIT);
    void this.#next(() => Promise.reject(cause)).then(() => clearTimeout(timer));
  }

  /** One step at a time, and none after the end. */
  #next(step: () => Promise<void>): Promise<unknown> {
    this.#steps = this.#steps.then(async () => {
      try {
        if (!this.#isOver) await step();
      } catch (cause) {
        this.#isOver = true;
        await this.#close().catch(() => {});
        this.#settle.reject(cause);
      }
    });
    return this.#steps;
  }

  async #write(chunk: Buffer): Promise<void> {
    for (let at = 0; at < chunk.length && !this.#isOver; ) {
      this.#handle ??= await open(`${this.files[this.#index]?.path}`, 'a', 0o600);
      const { bytesWritten } = await this.#handle.write(
        chunk,
        at,
        Math.min(chunk.length - at, this.#lacking),
      );
      at += bytesWritten;
      this.#received += bytesWritten;
      this.#lacking -= bytesWritten;
      await this.#advance();
    }
  }

  /** Goes on to the next file that lacks anything. An empty one is never on disk. */
  async #advance(): Promise<void> {
    while (this.#lacking === 0 && !this.#isOver) {
      await this.#close();
      const file = this.files[++this.#index];
      this.#lacking = file?.info.size ?? 0;
      this.#isOver = !file;
    }
    if (this.#isOver) this.#settle.resolve();
  }

  async #close(): Promise<void> {
    const handle = this.#handle;
    this.#handle = undefined;
    await handle?.close();
  }
}

/** A request that breaks off is no failure: the page goes on from where it got to. */
async function* chunksOf(body: Readable): AsyncGenerator<Buffer> {
  try {
    yield* body.iterator({ destroyOnReturn: false });
  } catch {
    // See above.
  }
}

function explained(cause: unknown, name: string, folder: string): unknown {
  const code = systemCode(cause);
  if (code !== 'ENOSPC' && code !== 'EDQUOT' && code !== 'EFBIG') return cause;
  const message = `${name}() did not run, as there is no room for its files in ${folder}. Free some space on that disk.`;
  return Object.assign(new Error(message, { cause }), { code });
}
