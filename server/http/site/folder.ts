import { readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { basename, dirname, join, resolve, sep } from 'node:path';
import { LasttabError } from '../../base/errors.js';
import { htmlCharset } from '../inject/charset.js';
import { NOT_FOUND, type Page, redirect, sendPage } from '../page.js';
import { acceptsHtml, isReadOnly, splitUrl } from '../request.js';
import { describePrecompressed } from './precompressed.js';

const INDEX_NAMES = ['index.html', 'index.htm'];
const HTML_FILE = /\.html?$/i;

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
}

interface Found {
  path: string;
  stats: Stats;
  /** The system could not resolve it, so a short name such as `ENV~1` is still in it. */
  rough: boolean;
}

/** Finds the folder to serve, or says what is wrong with it. */
export function openFolder(root: string, needsIndex: boolean): Folder {
  const found = locate(root);
  if (!found) {
    const message = `There is no readable folder or file at "${resolve(root)}". Check the path, and build the app first if this is its output.`;
    throw new LasttabError('root-missing', message);
  }
  if (!found.stats.isDirectory()) {
    if (HTML_FILE.test(root)) return { path: dirname(found.path), page: found.path };
    throw new LasttabError(
      'index-missing',
      `"${basename(root)}" is not an HTML file. Name an .html file or a folder.`,
    );
  }
  const folder = { path: found.path, page: undefined };
  if (needsIndex && !indexOf(folder, '/')) {
    const message = `The folder "${found.path}" has no index.html. Add one, or name the HTML file to open.`;
    throw new LasttabError('index-missing', message);
  }
  return folder;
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
  const path = decode(rawPath);
  if (path === undefined) return sendPage(res, MALFORMED);

  let file = find(folder, path);
  if (file?.stats.isDirectory()) {
    file = indexOf(folder, path);
    if (file && !path.endsWith('/')) return redirect(res, 302, `${rawPath}/${query && `?${query}`}`);
  }
  // A missing script or image must stay a 404: HTML in its place only confuses.
  if (!file && spa && (acceptsHtml(req) || !basename(path).includes('.')) && !isHidden(path)) {
    file = indexOf(folder, '/');
  }
  // Generators that build clean URLs leave the extension for the host to add.
  if (!path.endsWith('/')) file ??= find(folder, `${path}.html`);
  if (!file?.stats.isFile()) {
    const own = spa ? undefined : find(folder, '/404.html');
    return own?.stats.isFile() ? sendHtml(res, own.path, 404) : sendPage(res, NOT_FOUND);
  }
  if (HTML_FILE.test(file.path) || file.path === folder.page) return sendHtml(res, file.path);

  // This is the module behind `express.static`, at a fraction of the cost of loading Express.
  send ??= (await import('send')).default;
  // `send` never ends a response that was abandoned, which would look like work in flight.
  res.once('close', () => res.end());
  const encoded = describePrecompressed(req, res, file.path);
  send(req, encodeURI(file.path), { dotfiles: 'allow', index: false, acceptRanges: !encoded }).pipe(res);
}

async function sendHtml(res: ServerResponse, path: string, status = 200): Promise<void> {
  const bytes = readFileSync(path);
  res.writeHead(status, {
    'content-type': `text/html; charset=${await htmlCharset(bytes)}`,
    'content-length': bytes.length,
    'cache-control': 'no-cache',
  });
  res.end(bytes);
}

function indexOf(folder: Folder, path: string): Found | undefined {
  if (folder.page && path === '/') return locate(folder.page);
  for (const name of INDEX_NAMES) {
    const found = find(folder, `${path}/${name}`);
    if (found?.stats.isFile()) return found;
  }
  return undefined;
}

/** Judges the path as asked for and again as resolved, so that a symlink leads nowhere new. */
function find(folder: Folder, path: string): Found | undefined {
  const found = isHidden(path) ? undefined : locate(join(folder.path, path));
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
function locate(path: string, rough = false): Found | undefined {
  try {
    const real = rough ? realpathSync(path) : realpathSync.native(path);
    return { path: real, stats: statSync(real), rough };
  } catch {
    return rough ? undefined : locate(path, true);
  }
}

function decode(path: string): string | undefined {
  try {
    return decodeURIComponent(path);
  } catch {
    return undefined;
  }
}
