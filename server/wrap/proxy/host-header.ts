// Which address the fronted server is told that it has, for pages and sockets alike.
// It builds its links from that, so the browser's is best.
import type { IncomingMessage } from 'node:http';
import { hostOf } from '../../http/request.js';
import { requestTo, type Target } from './target.js';

const REFUSALS = [400, 403, 421];
/** A server that is this slow over an icon got past its check of the name. */
const PROBE_TIMEOUT = 2000;

/** A forwarder may have rewritten `Host`. The guard has already admitted the request. */
export function browserHostOf(req: IncomingMessage): string {
  const forwarded = `${req.headers['x-forwarded-host'] ?? ''}`;
  return /^[\w.:[\]-]+$/.test(forwarded) ? forwarded.toLowerCase() : hostOf(req);
}

export class Addresses {
  readonly #accepted = new Map<string, Promise<boolean>>();

  /** The browser's `host`, unless the server would refuse it. */
  async hostFor(host: string, target: Target): Promise<string> {
    // An https server would build https links to our port, which speaks http.
    if (target.url.protocol === 'https:') return target.url.host;
    const key = `${host} ${target.url.port}`;
    const accepted = this.#accepted.get(key) ?? accepts(target, host);
    this.#accepted.set(key, accepted);
    try {
      return (await accepted) ? host : target.url.host;
    } catch {
      // It may be restarting, or drop what it does not like: the next request asks again.
      this.#accepted.delete(key);
      return target.url.host;
    }
  }
}

/** Only a refusal that its own name does not get is about the name. */
async function accepts(target: Target, host: string): Promise<boolean> {
  const status = await probe(target, host);
  return !REFUSALS.includes(status) || status === (await probe(target, target.url.host));
}

/** Asks for what every browser asks for unbidden, so that nothing happens that would not anyway. */
function probe(target: Target, host: string): Promise<number> {
  return new Promise((resolve, reject) => {
    const headers = { host, origin: `http://${host}` };
    requestTo(target, { path: '/favicon.ico', headers, timeout: PROBE_TIMEOUT })
      .on('response', (res) => resolve(res.on('error', () => {}).resume().statusCode ?? 0))
      .on('socket', (socket) => socket.unref())
      .on('timeout', () => resolve(0))
      .on('error', reject)
      .end();
  });
}
