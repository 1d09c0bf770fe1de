// A `File` or `Blob` whose bytes are on disk, and stay there for as long as anything refers to it.
import { createReadStream, openAsBlob } from 'node:fs';
import { rm } from 'node:fs/promises';
import { arrayBuffer, text } from 'node:stream/consumers';
import type { FileInfo } from '../../base/protocol.js';

const CHUNK = 256 * 1024;

const unused = new FinalizationRegistry<string>((path) => rm(path, { force: true }).catch(() => {}));

export async function storedFile(path: string, info: FileInfo): Promise<Blob> {
  const { size, type, name, lastModified, webkitRelativePath = '' } = info;
  // Its slices and streams share this, and so keep the file too.
  const stored = { path };
  unused.register(stored, path);
  const parts = size > 0 ? [await openAsBlob(path)] : [];
  const blob = name === undefined ? new Blob(parts, { type }) : new File(parts, name, { type, lastModified });
  // Node's `File` lacks it.
  if (name !== undefined) Object.defineProperty(blob, 'webkitRelativePath', { value: webkitRelativePath });
  return readingFrom(stored, blob, 0, size);
}

/** Node's own `Blob` counts in 32 bits, and would silently give only a part of a larger file. So it is read by these. */
function readingFrom(stored: { path: string }, blob: Blob, start: number, size: number): Blob {
  async function* chunks(): AsyncGenerator<Uint8Array> {
    if (size > 0)
      yield* createReadStream(stored.path, { start, end: start + size - 1, highWaterMark: CHUNK });
  }
  const within = (index: number): number => {
    const whole = Math.trunc(index) || 0;
    return whole < 0 ? Math.max(size + whole, 0) : Math.min(whole, size);
  };
  const members = {
    size,
    stream: () => streamOf(chunks()),
    arrayBuffer: () => arrayBuffer(chunks()),
    bytes: async () => new Uint8Array(await arrayBuffer(chunks())),
    text: () => text(chunks()),
    slice(from = 0, to = size, type = ''): Blob {
      const [first, last] = [within(from), Math.max(within(from), within(to))];
      const own =
        last < 2 ** 31 ? Blob.prototype.slice.call(blob, first, last, type) : new Blob([], { type });
      return readingFrom(stored, own, start + first, last - first);
    },
  };
  for (const [name, value] of Object.entries(members)) Object.defineProperty(blob, name, { value });
  return blob;
}

function streamOf(chunks: AsyncGenerator<Uint8Array>): ReadableStream<Uint8Array> {
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: async () => void (await chunks.return(undefined)),
    },
    { highWaterMark: 0 },
  );
}
