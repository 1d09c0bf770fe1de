// Keeps the tab with us, where the fronted server spells out its own address: in redirects, and in its pages' links.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { filterPage } from '../../http/inject.js';
import { hostOf } from '../../http/request.js';
import type { Header } from './forward.js';
import { isAddressOf, portOf, type Target } from './target.js';

/** Only where it is fetched or followed. As text or in a query, such as a sign-in's `redirect_uri`, it stays. */
const BEFORE = String.raw`(\s(?:href|src|srcset|action|formaction|poster)=["']?|;\s?url=)`;
const LOCAL = String.raw`(?:https?:)?//(?:localhost|127\.0\.0\.1|0\.0\.0\.0|\[::1\])`;
/** Longer than any match. */
const HELD_BACK = 64;

/** A forwarder may have rewritten `Host`. The guard has already admitted the request. */
export function browserHostOf(req: IncomingMessage): string {
  const forwarded = `${req.headers['x-forwarded-host'] ?? ''}`;
  return /^[\w.:[\]-]+$/.test(forwarded) ? forwarded.toLowerCase() : hostOf(req);
}

/** For the headers of the answer to this request. */
export function adapterFor(req: IncomingMessage, target: Target): (header: Header) => string {
  const hosts = [hostOf(req), browserHostOf(req)];
  return ([name, value]) => {
    const lower = name.toLowerCase();
    // A cookie for the server's own name would be refused under ours.
    if (lower === 'set-cookie') return value.replace(/;\s*domain=[^;]*/i, '');
    const to = lower === 'location' && URL.parse(value.replace(/^\/\//, `${target.url.protocol}//`));
    if (!to || !(isAddressOf(target, to) || hosts.includes(to.host))) return value;
    // With no origin, it also keeps the browser's scheme.
    return to.pathname.replace(/^\/+/, '/') + to.search + to.hash;
  };
}

export function localiseLinks(req: IncomingMessage, res: ServerResponse, { url }: Target): void {
  const port = `:${portOf(url)}`;
  const pattern = new RegExp(`${BEFORE}${LOCAL}${port}(?=\\D)`, 'gi');
  const ours = `${req.headers['x-forwarded-proto'] === 'https' ? 'https' : 'http'}://${browserHostOf(req)}`;
  let held: Buffer = Buffer.alloc(0);
  filterPage(res, (chunk, last) => {
    let bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
    if (bytes.includes(port))
      bytes = Buffer.from(
        bytes.toString('latin1').replace(pattern, (_, before) => before + ours),
        'latin1',
      );
    // Text between tags goes on at once, so that a page which is streamed shows as far as it has come.
    const [opens, closes] = [bytes.lastIndexOf('<'), bytes.lastIndexOf('>')];
    const isInTag = opens > closes || (closes < 0 && held.length > 0);
    const end = isInTag && !last ? Math.max(opens, bytes.length - HELD_BACK, 0) : bytes.length;
    held = bytes.subarray(end);
    return bytes.subarray(0, end);
  });
}
