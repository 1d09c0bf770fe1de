import { readFileSync, statSync } from 'node:fs';
import { localUrl } from '../servers/printed.js';

const LONGEST_PAGE = 64 * 1024;

/** Where a `file:` page sends the browser, if that is on this machine. Jupyter opens one to keep its key off a command line. */
export function forwardedTo(page: URL): URL | undefined {
  try {
    const stats = page.protocol === 'file:' ? statSync(page) : undefined;
    if (!stats?.isFile() || stats.size > LONGEST_PAGE) return undefined;
    const tag = /<meta[^>]*http-equiv=["']?refresh[^>]*>/i.exec(readFileSync(page, 'utf8'))?.[0];
    return localUrl(/url=['"]?([^\s"'>]+)/i.exec(tag ?? '')?.[1]?.replaceAll('&amp;', '&') ?? '');
  } catch {
    return undefined;
  }
}
