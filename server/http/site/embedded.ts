// Pages that are inside the executable, as Node's single executables and `bun build --compile` hold them.
import { readFileSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { dirname, extname, join } from 'node:path';

/** Takes a name such as `dist/index.html`. */
export type ReadEmbedded = (name: string) => Buffer | undefined;

/** Nothing, unless this process is such an executable. */
export function embeddedFiles(): ReadEmbedded | undefined {
  const bun = (globalThis as { Bun?: { main: string } }).Bun;
  if (bun)
    return /^(\/\$bunfs|\w:[/\\]~BUN)[/\\]/.test(bun.main)
      ? orNothing((name) => readFileSync(join(dirname(bun.main), name)))
      : undefined;
  const sea = process.getBuiltinModule('node:sea');
  return sea?.isSea() ? orNothing((name) => Buffer.from(sea.getRawAsset(name) as ArrayBuffer)) : undefined;
}

function orNothing(read: (name: string) => Buffer): ReadEmbedded {
  return (name) => {
    try {
      return read(name);
    } catch {
      return undefined;
    }
  };
}

/** With its type, and with one range, which audio and video need. */
export async function sendEmbedded(
  req: IncomingMessage,
  res: ServerResponse,
  name: string,
  bytes: Buffer,
): Promise<void> {
  const [{ default: types }, { default: parseRange }] = await Promise.all([
    import('mime-types'),
    import('range-parser'),
  ]);
  if (!res.hasHeader('content-type'))
    res.setHeader('content-type', types.contentType(extname(name)) || 'application/octet-stream');
  const ranges = res.hasHeader('content-encoding') ? -2 : parseRange(bytes.length, req.headers.range ?? '');
  const range = typeof ranges === 'object' && ranges.length === 1 ? ranges[0] : undefined;
  if (range) res.setHeader('content-range', `bytes ${range.start}-${range.end}/${bytes.length}`);
  const body = range ? bytes.subarray(range.start, range.end + 1) : bytes;
  res
    .writeHead(range ? 206 : 200, {
      'accept-ranges': 'bytes',
      'cache-control': 'no-cache',
      'content-length': body.length,
    })
    .end(body);
}
