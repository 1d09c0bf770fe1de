// Serves the files of a folder, and nothing outside it or hidden in it.
import { isAscii, isUtf8 } from 'node:buffer';
import { readFileSync, realpathSync, statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, join, sep } from 'node:path';
import { NOT_FOUND, type Page, redirect, sendPage } from './page.js';
import { acceptsHtml, decodePath, isReadOnly, splitUrl } from './request.js';
import { rewriteResponse } from './rewrite.js';

const INDEX_NAMES = ['index.html', 'index.htm'];
export const HTML_FILE = /\.html?$/i;

/** Where pnpm, and the installers that copied its layout, keep the packages to which `node_modules` links. */
const PACKAGE_STORE =
  /(?<=[/\\]node_modules)[/\\]\.(pnpm|bun|deno|store)(?=[/\\][^/\\]+[/\\](node_modules|package)[/\\])/;

const MALFORMED: Page = {
  status: 400,
  title: 'Malformed address',
  text: 'Check the address for a stray % sign.',
};

export interface Folder {
  /** Symlinks resolved. */
  path: string;
  /** The file that answers `/`, when one was named. */
  page: string | undefined;
  /** The path, such as `/app/`, under which its pages look for it. It is served there too. */
  base?: string;
}

interface Found {
  path: string;
  kind: 'file' | 'folder' | 'other';
  /** The system could not resolve it, so a short name such as `ENV~1` is still in it. */
  rough?: boolean;
}

let send: typeof import('send') | undefined;

export async function serveFolder(
  folder: Folder,
  spa: boolean,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  if (!isReadOnly(req)) return sendPage(res, NOT_FOUND);
  const [rawPath, query] = splitUrl(req);
  const { base = '/' } = folder;
  if (rawPath === '/' && base !== '/') return redirect(res, 302, base + (query && `?${query}`));
  const path = decodePath(rawPath.startsWith(base) ? rawPath.slice(base.length - 1) : rawPath);
  if (path === undefined) return sendPage(res, MALFORMED);

  let file = find(folder, path);
  if (file?.kind === 'folder') {
    file = indexOf(folder, path);
    if (file && !path.endsWith('/')) return redirect(res, 302, `${rawPath}/${query && `?${query}`}`);
  }
  // A missing script or image must stay a 404: HTML in its place only confuses.
  if (!file && spa && (acceptsHtml(req) || !basename(path).includes('.')) && !isHidden(path)) {
    file = indexOf(folder, '/');
  }
  // Generators that build clean URLs leave the extension for the host to add.
  if (!path.endsWith('/')) file ??= find(folder, `${path}.html`);
  if (file?.kind !== 'file') {
    const own = spa ? undefined : find(folder, '/404.html');
    return own?.kind === 'file' ? sendHtml(res, own, 404) : sendPage(res, NOT_FOUND);
  }
  if (HTML_FILE.test(file.path) || file.path === folder.page) return sendHtml(res, file);

  await sendFile(res, file.path, !describePrecompressed(req, res, file.path));
}

export async function sendFile(res: ServerResponse, path: string, acceptRanges = true): Promise<void> {
  // This is the module behind `express.static`, at a fraction of the cost of loading Express.
  send ??= (await import('send')).default;
  // `send` never ends a response that was abandoned, which would look like work in flight.
  res.once('close', () => res.end());
  send(res.req, encodeURI(path), { dotfiles: 'allow', index: false, acceptRanges }).pipe(res);
}

async function sendHtml(res: ServerResponse, file: Found, status = 200): Promise<void> {
  const bytes = readFileSync(file.path);
  res.writeHead(status, {
    'content-type': `text/html; charset=${await htmlCharset(bytes)}`,
    'content-length': bytes.length,
    'cache-control': 'no-cache',
  });
  res.end(bytes);
}

export function indexOf(folder: Folder, path: string): Found | undefined {
  if (folder.page && path === '/') return locate(folder.page);
  for (const name of INDEX_NAMES) {
    const found = find(folder, `${path}/${name}`);
    if (found?.kind === 'file') return found;
  }
  return undefined;
}

export function hasFile(folder: Folder, rawPath: string): boolean {
  return find(folder, decodePath(rawPath) ?? rawPath)?.kind === 'file';
}

/** Judges the path as asked for and again as resolved, so that a symlink leads nowhere new. */
function find(folder: Folder, path: string): Found | undefined {
  if (isHidden(path)) return undefined;
  const found = locate(join(folder.path, path));
  if (found?.rough && /~\d|:/.test(path)) return undefined;
  const inside = found && (found.path + sep).startsWith(join(folder.path, sep));
  return inside && !isHidden(found.path.slice(folder.path.length).replace(PACKAGE_STORE, ''))
    ? found
    : undefined;
}

/** Dotfiles, and `..` with them. */
function isHidden(path: string): boolean {
  return /(^|[/\\])\./.test(path);
}

/** The system's own `realpath` fails on some Windows volumes, such as RAM disks. */
export function locate(path: string, rough = false): Found | undefined {
  try {
    const real = rough ? realpathSync(path) : realpathSync.native(path);
    const stats = statSync(real);
    return { path: real, kind: stats.isFile() ? 'file' : stats.isDirectory() ? 'folder' : 'other', rough };
  } catch {
    return rough ? undefined : locate(path, true);
  }
}

/** How far the HTML standard's prescan looks, and how far a declaration is still honoured, as browsers do. */
const PRESCAN = 1024;
const LATE_DECLARATION = 65_536;

/** Naming it in the header keeps it in force, even if the client's tag pushes it past where browsers look. */
export async function htmlCharset(bytes: Buffer): Promise<string> {
  const { getEncoding } = await import('encoding-sniffer/sniffer');
  const utf8 = isUtf8(bytes);
  // Text that reads as UTF-8 hardly ever does so by chance, so a late mention does not overrule it.
  const maxBytes = utf8 && !isAscii(bytes) ? PRESCAN : LATE_DECLARATION;
  // The standard lets a slash follow the tag's name, and the library does not.
  const head = Buffer.from(bytes.toString('latin1', 0, maxBytes).replace(/<meta\//gi, '<meta '), 'latin1');
  return getEncoding(head, { maxBytes, defaultEncoding: utf8 ? 'utf-8' : 'windows-1252' }).toLowerCase();
}

/**
 * Game and WebAssembly builds ask for `app.wasm.br` by that name, and count on the browser to unpack it. These are the parts
 * of such builds. An archive stays a download, and a page unpacks its own `data.json.gz`.
 */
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
function describePrecompressed(req: IncomingMessage, res: ServerResponse, path: string): boolean {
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
