// Browsers fetch a web app manifest with no cookie, and anybody can claim to be doing that.
// So the only address that needs no token is one that a tab, which has the token, says that it links.

import type { IncomingMessage } from 'node:http';

const ASK_EVERY = 100;
/** The page may not have connected yet, or be busy. */
const ANSWER_WAIT = 3000;
const MOST_KEPT = 100;

export function mayBeManifest({ method, url, headers }: IncomingMessage): boolean {
  // A service worker that passes the request on does not say what it is for.
  const named = headers['sec-fetch-site'] === 'same-origin' && /manifest[^/]*$/.test(`${url}`);
  return method === 'GET' && (headers['sec-fetch-dest'] === 'manifest' || named);
}

export class Manifests {
  readonly #linked = new Set<string>();
  readonly #ask: () => void;
  #askedAt = -Infinity;

  constructor(ask: () => void) {
    this.#ask = ask;
  }

  add(url: string): void {
    if (this.#linked.size >= MOST_KEPT) this.#linked.clear();
    this.#linked.add(url);
  }

  async isLinked(url: string): Promise<boolean> {
    for (let waited = 0; !this.#linked.has(url) && waited < ANSWER_WAIT; waited += ASK_EVERY) {
      if (performance.now() - this.#askedAt >= ASK_EVERY) {
        this.#askedAt = performance.now();
        this.#ask();
      }
      await new Promise((resolve) => setTimeout(resolve, ASK_EVERY).unref());
    }
    return this.#linked.has(url);
  }
}
