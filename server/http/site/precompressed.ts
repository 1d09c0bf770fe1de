// Game and WebAssembly builds ask for `app.wasm.br` by that name, and count on the browser to unpack it.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { rewriteResponse } from '../inject/rewrite.js';

/** Only the parts of such builds. An archive stays a download, and a page unpacks its own `data.json.gz`. */
const INNER_TYPES = {
  js: 'text/javascript; charset=utf-8',
  mjs: 'text/javascript; charset=utf-8',
  css: 'text/css; charset=utf-8',
  wasm: 'application/wasm',
  data: 'application/octet-stream',
  mem: 'application/octet-stream',
  'symbols.json': 'application/json',
};

/** Returns whether the file is one, and so has been given its headers. */
export function describePrecompressed(req: IncomingMessage, res: ServerResponse, path: string): boolean {
  const [, name = '', ending] = /^(.*)\.(gz|br)$/is.exec(path.toLowerCase()) ?? [];
  const type = Object.entries(INNER_TYPES).find(([inner]) => name.endsWith(`.${inner}`))?.[1];
  // A link to the file saves it as it is.
  if (!type || req.headers['sec-fetch-mode'] === 'navigate') return false;
  const encoding = ending === 'gz' ? 'gzip' : 'br';
  res.setHeader('content-type', type).setHeader('content-encoding', encoding);
  if (req.headers['accept-encoding']?.includes(encoding) === false) unpack(res);
  return true;
}

/** Some browsers take Brotli only over https. */
function unpack(res: ServerResponse): void {
  rewriteResponse(res, () => {
    for (const name of ['content-encoding', 'content-length']) res.removeHeader(name);
    return res.statusCode === 200 ? (chunk) => chunk : 'untouched';
  });
}
