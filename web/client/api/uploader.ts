// Sends the files of calls. They take turns by the part, on one connection, so that a large one holds up nothing else.
import { RETRY_PAUSE } from '../channels.js';
import type { DeliveryHost } from '../delivery/delivery.js';
import type { UploadProgress } from '../types.js';

const PART = 8 * 1024 * 1024;
/** In place of the position. */
const UNREADABLE = -1;

interface Upload {
  files: Blob[];
  /** All of them, one after another. */
  whole: Blob;
  /** How much the server has, and how much the page has been told of. */
  from: number;
  shown: number;
  request?: XMLHttpRequest;
  /** Called once it has all arrived, or its call is over. */
  onOver: (() => void)[];
}

export class Uploader {
  readonly #host: DeliveryHost;
  /** By call, with the next in turn first. */
  readonly #uploads = new Map<number, Upload>();
  #isBusy = false;

  constructor(host: DeliveryHost) {
    this.#host = host;
  }

  add(id: number, files: Blob[]): void {
    const whole = new Blob(files);
    if (whole.size === 0) return;
    this.#uploads.set(id, { files, whole, from: 0, shown: 0, onOver: [] });
    void this.#run();
  }

  /** Waits for those that are under way now. Later ones would keep a page that records from ever ending the app. */
  async finished(): Promise<void> {
    await Promise.all(
      [...this.#uploads.values()].map(({ onOver }) => new Promise<void>((resolve) => onOver.push(resolve))),
    );
  }

  /** The call is over. Returns whether some of its files had yet to be sent. */
  end(id: number, hasRun: boolean): boolean {
    const upload = this.#uploads.get(id);
    this.#remove(id);
    // A quick function's reply overtakes the answer to the last part.
    if (upload && hasRun) this.#show(upload, upload.whole.size);
    else upload?.request?.abort();
    return upload !== undefined && upload.shown < upload.whole.size;
  }

  #remove(id: number): void {
    for (const listener of this.#uploads.get(id)?.onOver ?? []) listener();
    this.#uploads.delete(id);
  }

  async #run(): Promise<void> {
    if (this.#isBusy) return;
    this.#isBusy = true;
    // A Map also visits what is added again, and so this goes round.
    for (const [id, upload] of this.#uploads) {
      await this.#sendPart(id, upload);
      if (upload.from >= upload.whole.size) this.#remove(id);
      else if (this.#uploads.delete(id)) this.#uploads.set(id, upload);
    }
    this.#isBusy = false;
  }

  async #sendPart(id: number, upload: Upload): Promise<void> {
    const { from, whole } = upload;
    const part = from === UNREADABLE ? new Blob([]) : whole.slice(from, from + PART);
    const request = new XMLHttpRequest();
    upload.request = request;
    request.open('POST', `${this.#host.line.url('upload')}&n=${id}&from=${from}`);
    request.upload.onprogress = ({ loaded }) => this.#show(upload, from + loaded);
    await new Promise((resolve) => Object.assign(request, { onloadend: resolve }).send(part));
    const received = request.status === 200 ? Number(request.responseText) : from;
    upload.from = received;
    if (received > from) return this.#show(upload, received);
    // The server does not have the call yet, or the line is down. A file that has changed on disk looks the same.
    const size =
      request.status === 404
        ? part.size
        : await part.arrayBuffer().then(
            ({ byteLength }) => byteLength,
            () => 0,
          );
    if (size < part.size) upload.from = UNREADABLE;
    else if (this.#uploads.has(id))
      await new Promise((resolve) =>
        setTimeout(resolve, request.status === 404 ? RETRY_PAUSE / 10 : RETRY_PAUSE),
      );
  }

  #show(upload: Upload, sent: number): void {
    let start = 0;
    for (const file of upload.files) {
      const total = file.size;
      if (total > 0 && sent > Math.max(start, upload.shown) && upload.shown < start + total)
        this.#host.emit('lasttab:upload', {
          file,
          loaded: Math.min(sent - start, total),
          total,
        } satisfies UploadProgress);
      start += total;
    }
    upload.shown = Math.max(upload.shown, sent);
  }
}
