// Finds what the option `root` means: a folder, one page, what Vite has built of it, or what the executable holds.
import { readFileSync } from 'node:fs';
import { basename, dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { packed } from '../base/environment.js';
import { LasttabError } from '../base/errors.js';
import { type Folder, HTML_FILE, hasFile, indexOf, locate } from './folder.js';

/** Where `vite build` puts the pages, unless it is told otherwise. */
const BUILT = 'dist';
export const NEEDS_BUILDING = /<script[^>]+src=["']?[^"'\s>]+\.(tsx?|jsx)["'\s>]/i;

export interface Root {
  folder: Folder;
  /** The path that names and identifies an app with no name. Building it changes nothing. */
  source: string;
  /** It is what `--compile` has packed, which needs no Vite. */
  isPacked?: boolean;
}

export function openRoot(root: string, needsIndex: boolean, vite: boolean | undefined): Root {
  const inside = packed();
  if (inside?.pages && (!isAbsolute(root) || (root + sep).startsWith(inside.folder + sep))) {
    const pages = openFolder(HTML_FILE.test(root) ? join(inside.pages, basename(root)) : inside.pages);
    return { folder: withBase(pages), source: process.execPath, isPacked: true };
  }
  const folder = openFolder(root);
  if (vite && folder.page)
    throw new LasttabError(
      'root-missing',
      `Vite serves a folder, and "${basename(root)}" is a file. Name its folder.`,
    );
  const served = vite === false && !folder.page ? builtFrom(folder) : folder;
  if (needsIndex && !indexOf(served, '/')) {
    const message = `The folder "${folder.path}" has no index.html. Add one, or name the HTML file to open.`;
    throw new LasttabError('index-missing', message);
  }
  return { folder: served, source: folder.page ?? folder.path };
}

function openFolder(root: string): Folder {
  const found = locate(root);
  if (!found) {
    const fix = packed()
      ? 'Make the executable again, and name its pages after the entry.'
      : 'Check the path, and build the app first if this is its output.';
    throw new LasttabError(
      'root-missing',
      `There is no readable folder or file at "${resolve(root)}". ${fix}`,
    );
  }
  if (found.kind === 'folder') return { path: found.path, page: undefined };
  if (HTML_FILE.test(root)) return { path: dirname(found.path), page: found.path };
  throw new LasttabError(
    'index-missing',
    `"${basename(root)}" is not an HTML file. Name an .html file or a folder.`,
  );
}

/** Vite's `base` shows in the addresses that it has written into the index: they lead to files only without it. */
function withBase(folder: Folder): Folder {
  const index = indexOf(folder, '/');
  const html = `${index ? readFileSync(index.path) : ''}`;
  const parts =
    /<(?:script type="module"|link rel="stylesheet") crossorigin (?:src|href)="(\/[^/"][^"]*)"/
      .exec(html)?.[1]
      ?.split('/') ?? [];
  const depth = parts.findIndex((_, at) => at > 0 && hasFile(folder, `/${parts.slice(at).join('/')}`));
  return depth > 1 ? { ...folder, base: `${parts.slice(0, depth).join('/')}/` } : folder;
}

function builtFrom(source: Folder): Folder {
  const built = locate(join(source.path, BUILT));
  if (built?.kind === 'folder') return withBase({ path: built.path, page: undefined });
  const index = indexOf(source, '/');
  if (!index || !NEEDS_BUILDING.test(readFileSync(index.path, 'latin1'))) return source;
  const message = `The pages in "${source.path}" have not been built. Run vite build there, with --config if its config is in a folder above. Or give the option "vite" as true.`;
  throw new LasttabError('root-missing', message);
}
