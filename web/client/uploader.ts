// Sends the files of calls, each as one request. One that is cut begins again.
import type { Inbox } from './inbox.js';
import { type Line, RETRY_PAUSE } from './line.js';
import type { Outbox } from './outbox.js';
import type { UploadProgress } from './types.js';

/** Of a browser's six connections, three may be streams, and the app needs one. */
const AT_ONCE = 2;
/** Something on the way cuts a file that has been begun this often. */
const MOST_TRIES = 10;
const TAKEN = 204;
const NOT_WANTED = 410;
const TOO_LARGE = 413;

interface Transfer {
  readonly id: number;
  /** Its place among the files of its call. */
  readonly at: number;
  readonly file: Blob;
  /** How much the page has been told of. */
  shown: number;
  request?: XMLHttpRequest;
}

export class Uploader {
  readonly #line: Line;
  readonly #outbox: Outbox;
  readonly #inbox: Inbox;
  /** The files that have yet to arrive, by call, and those of them that have not been begun. */
  readonly #calls = new Map<number, Set<Transfer>>();
  readonly #queue = new Set<Transfer>();
  readonly #onIdle: (() => void)[] = [];
  #active = 0;

  constructor(line: Line, outbox: Outbox, inbox: Inbox) {
    this.#line = line;
    this.#outbox = outbox;
    this.#inbox = inbox;
  }

  get isBusy(): boolean {
    return this.#calls.size > 0;
  }

  add(id: number, files: Blob[]): void {
    const transfers = files
      .map((file, at) => ({ id, at, file, shown: 0 }))
      .filter(({ file }) => file.size > 0);
    if (transfers.length > 0) this.#calls.set(id, new Set(transfers));
    for (const transfer of transfers) this.#queue.add(transfer);
  }

  /** Begins what it can. The server takes a file only once it has the call. */
  run(): void {
    for (const transfer of this.#queue) {
      if (this.#active >= AT_ONCE || transfer.id > this.#outbox.confirmed) return;
      this.#queue.delete(transfer);
      this.#active++;
      void this.#send(transfer).then(() => {
        this.#active--;
        this.run();
      });
    }
  }

  async finished(): Promise<void> {
    if (this.isBusy) await new Promise<void>((resolve) => this.#onIdle.push(resolve));
  }

  /** The call is over. Returns whether some of its files had yet to be sent. */
  end(id: number, hasRun: boolean): boolean {
    const transfers = [...(this.#calls.get(id) ?? [])];
    for (const transfer of transfers) {
      this.#remove(transfer);
      // A quick function's reply overtakes the answer to its last file.
      if (hasRun) this.#show(transfer, transfer.file.size);
      else transfer.request?.abort();
    }
    return transfers.some(({ shown, file }) => shown < file.size);
  }

  endUpTo(last: number): void {
    for (const id of this.#calls.keys()) {
      if (id > last) return;
      this.end(id, false);
    }
  }

  async #send(transfer: Transfer): Promise<void> {
    const { id, at, file } = transfer;
    // Chromium would send a file from disk as it is now, even in the middle of a change. A blob of it fails instead.
    let body = new Blob([file]);
    for (let tries = 0; this.#calls.get(id)?.has(transfer); ) {
      const request = new XMLHttpRequest();
      let hasBegun = false;
      transfer.request = request;
      request.open('POST', `${this.#line.url('upload')}&n=${id}&file=${at}`);
      request.upload.onprogress = ({ loaded }) => {
        hasBegun = true;
        this.#show(transfer, loaded);
      };
      await new Promise((resolve) => Object.assign(request, { onloadend: resolve }).send(body));
      if (request.status === TAKEN) this.#show(transfer, file.size);
      if (request.status === TAKEN || request.status === NOT_WANTED) return this.#remove(transfer);
      // A file that has changed on disk fails as a broken line does. With an empty body in its place, the server fails the call.
      const isHopeless =
        request.status === TOO_LARGE || (hasBegun && ++tries >= MOST_TRIES) || !(await isReadable(file));
      if (isHopeless && body.size > 0) body = new Blob([]);
      else if (this.#calls.has(id)) await new Promise((resolve) => setTimeout(resolve, RETRY_PAUSE));
    }
  }

  #remove(transfer: Transfer): void {
    const rest = this.#calls.get(transfer.id);
    this.#queue.delete(transfer);
    if (rest?.delete(transfer) && rest.size === 0) this.#calls.delete(transfer.id);
    if (!this.isBusy) for (const listener of this.#onIdle.splice(0)) listener();
  }

  #show(transfer: Transfer, loaded: number): void {
    const { file, shown } = transfer;
    transfer.shown = loaded;
    if (loaded !== shown)
      this.#inbox.emit('lasttab:upload', { file, loaded, total: file.size } satisfies UploadProgress);
  }
}

async function isReadable(file: Blob): Promise<boolean> {
  const last = await file
    .slice(-1)
    .arrayBuffer()
    .catch(() => undefined);
  return last?.byteLength === 1;
}
