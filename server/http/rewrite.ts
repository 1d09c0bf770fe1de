// Passes a response's body through a filter, whichever way its handler writes it and however it is compressed.
import type { OutgoingHttpHeader, ServerResponse } from 'node:http';
import type { Transform } from 'node:stream';

/** Returns the bytes that can go out now. */
export type Filter = (chunk: Buffer, last: boolean) => Uint8Array;

/** Called when the headers are known and can still be changed, and again with the body's start if `undecided`. */
type Choice = (start: Buffer | undefined, isWhole: boolean) => Filter | 'untouched' | 'undecided';
type Callback = (error?: Error | null) => void;

interface Sink<Chunk = Buffer> {
  write(chunk: Chunk, callback?: Callback): boolean;
  end(chunk: Chunk, callback?: Callback): void;
}

const DECODERS = new Map([
  ['gzip', 'createUnzip'],
  ['x-gzip', 'createUnzip'],
  ['deflate', 'createUnzip'],
  ['br', 'createBrotliDecompress'],
] as const);

export function canDecode(res: ServerResponse): boolean {
  return encodingOf(res) === 'identity' || DECODERS.has(encodingOf(res) as 'br');
}

export function rewriteResponse(res: ServerResponse, choose: Choice): void {
  const writeHead = res.writeHead.bind(res) as (status: number, message?: string) => ServerResponse;
  const write = res.write.bind(res) as (...args: unknown[]) => boolean;
  const end = res.end.bind(res) as (...args: unknown[]) => ServerResponse;
  let sink: Sink | 'untouched' | undefined;
  let ended = false;

  const sinkFor = (args?: unknown[], isWhole = false): Sink | undefined => {
    if (sink === undefined) {
      const encoding = encodingOf(res);
      const choice = choose(args && normalise(args)[0], isWhole);
      if (choice !== 'undecided')
        sink = choice === 'untouched' ? choice : filtering(res, { write, end }, choice, encoding);
    }
    return sink === 'untouched' ? undefined : sink;
  };

  res.writeHead = (status: number, ...rest: unknown[]): ServerResponse => {
    res.statusCode = status;
    adoptHeaders(
      res,
      rest.find((argument) => typeof argument === 'object'),
    );
    sinkFor();
    return typeof rest[0] === 'string' ? writeHead(status, rest[0]) : writeHead(status);
  };
  res.write = (...args: unknown[]): boolean => {
    const target = sinkFor(args);
    return target && !ended ? target.write(...normalise(args)) : write(...args);
  };
  res.end = (...args: unknown[]): ServerResponse => {
    const target = sinkFor(args, true);
    if (!target) return end(...args);
    if (!ended) target.end(...normalise(args));
    ended = true;
    return res;
  };
}

function filtering(res: ServerResponse, raw: Sink<Uint8Array>, filter: Filter, encoding: string): Sink {
  const plain: Sink = {
    write: (chunk, callback) => raw.write(filter(chunk, false), callback),
    end: (chunk, callback) => raw.end(filter(chunk, true), callback),
  };
  const decoder = DECODERS.get(encoding as 'br');
  if (!decoder || res.req.method === 'HEAD') return plain;
  return decoding(res, process.getBuiltinModule('node:zlib')[decoder](), plain);
}

function decoding(res: ServerResponse, decoder: Transform, plain: Sink): Sink {
  decoder.on('data', (chunk: Buffer) => plain.write(chunk) || decoder.pause());
  decoder.on('drain', () => res.emit('drain'));
  decoder.on('end', () => plain.end(Buffer.alloc(0)));
  decoder.on('error', (error) => res.destroy(error));
  res.on('drain', () => decoder.resume());
  res.once('close', () => decoder.destroy());
  return {
    write: (chunk, callback) => decoder.write(chunk, callback),
    end: (chunk, callback) => {
      // Frameworks take `headersSent` to mean that a request has been answered.
      if (!res.headersSent) res.writeHead(res.statusCode);
      decoder.end(chunk, callback);
    },
  };
}

function encodingOf(res: ServerResponse): string {
  return `${res.getHeader('content-encoding') ?? 'identity'}`.trim().toLowerCase();
}

/** Moves `writeHead`'s headers, in any of their three shapes, to where they can be read and changed. */
function adoptHeaders(res: ServerResponse, headers: unknown): void {
  if (!Array.isArray(headers)) {
    for (const [name, value] of Object.entries(headers ?? {}))
      res.setHeader(name, value as OutgoingHttpHeader);
    return;
  }
  const flat: string[] = Array.isArray(headers[0]) ? headers.flat() : headers;
  for (let i = 0; i < flat.length; i += 2) res.removeHeader(flat[i] as string);
  for (let i = 0; i < flat.length; i += 2) res.appendHeader(flat[i] as string, flat[i + 1] as string);
}

/** `write` and `end` take a chunk, an encoding and a callback, each optional. */
function normalise([chunk, ...rest]: unknown[]): [Buffer, Callback | undefined] {
  const callback = [chunk, ...rest].find((argument) => typeof argument === 'function') as
    | Callback
    | undefined;
  if (chunk instanceof Uint8Array)
    return [Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length), callback];
  const encoding = typeof rest[0] === 'string' ? (rest[0] as BufferEncoding) : 'utf8';
  return [Buffer.from(typeof chunk === 'string' ? chunk : '', encoding), callback];
}
