// Keeps other users of the machine out: a token in the URL, swapped for a cookie. A browser sends that cookie to every
// port of the address, another user's too, so it works only on the connections of the user that it was given to.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { isSameSecret, randomSecret, sign } from '../base/secrets.js';
import type { Visitor } from '../base/types.js';
import { PREFIX, TOKEN_PARAM } from '../shared/protocol.js';
import { type Page, redirect } from './page.js';
import { isSpeculative, splitUrl } from './request.js';

const COOKIE = /^lasttab_\w+_(\d+)=/;
/** Each run on a random port leaves a cookie, and some hundreds would overflow the request headers. */
const KEPT_COOKIES = 40;
const FIRST_RANDOM_PORT = 32_768;

const NO_TOKEN: Page = {
  status: 401,
  title: 'This link does not open the app',
  text: 'It is incomplete, already used, or from an earlier run. Open the full address that the app printed in the terminal, or start the app again.',
};

const NOT_YET: Page = { status: 503, title: 'Not prefetched', text: 'Open this address in a tab.' };

export function withToken(url: string, token: string | undefined): string {
  if (!token) return url;
  // A fragment stays last, and the browser keeps it through the redirect.
  return url.replace(
    /^[^#]*/,
    (start) => `${start}${start.includes('?') ? '&' : '?'}${TOKEN_PARAM}=${token}`,
  );
}

/** Removes the cookies of every lasttab app, since the browser sends them all to each local port. */
export function withoutOurCookies(req: IncomingMessage): string {
  return cookiesOf(req)
    .filter((cookie) => !COOKIE.test(cookie) && !cookie.startsWith('__lasttab_'))
    .join('; ');
}

export class Auth {
  readonly token: string;
  readonly #appId: string;
  readonly #tickets = new Set<string>();

  constructor(token: string, appId: string) {
    this.token = token;
    this.#appId = appId;
  }

  /** A token that works once, for a browser's command line. Other users can read that, and so cannot spend it. */
  issueTicket(ticket: string = randomSecret()): string {
    this.#tickets.add(ticket);
    return ticket;
  }

  /** `visitor` is asked only where the answer matters, since it takes time. */
  check(req: IncomingMessage, visitor: () => Visitor): Page | undefined {
    return isSameSecret(tokenOf(req) ?? '', this.token) || this.#hasCookie(req, visitor)
      ? undefined
      : NO_TOKEN;
  }

  /** Swaps the token of a GET, which it answers, or of a cached page's first request. Otherwise as `check`. */
  admit(req: IncomingMessage, res: ServerResponse, visitor: () => Visitor): Page | 'answered' | undefined {
    const cached = req.method === 'POST' && splitUrl(req)[0] === `${PREFIX}boot`;
    const token = req.method === 'GET' || cached ? tokenOf(req) : undefined;
    if (token === undefined) return this.check(req, visitor);
    if (isSpeculative(req)) return NOT_YET;
    const spendsTicket =
      this.#tickets.has(token) && /^(own|remote)$/.test(`${visitor()}`) && this.#tickets.delete(token);
    const refusal = spendsTicket ? undefined : this.check(req, visitor);
    if (refusal) return refusal;
    // A cookie for no user in particular would fit anybody.
    if (/^(gone|page)$/.test(`${visitor()}`)) return NO_TOKEN;

    const secure = req.headers['x-forwarded-proto'] === 'https' ? '; Secure' : '';
    res.setHeader('set-cookie', [
      `${this.#cookieFor(req, `${visitor()}`)}; Path=/; HttpOnly; SameSite=Lax${secure}`,
      ...this.#surplusCookies(req).map((name) => `${name}=; Path=/; Max-Age=0`),
    ]);
    if (cached) return undefined;
    redirect(res, 303, withoutToken(req));
    return 'answered';
  }

  #cookieName({ socket }: IncomingMessage): string {
    return `lasttab_${this.#appId}_${socket.localPort}`;
  }

  #cookieFor(req: IncomingMessage, holder: string): string {
    return `${this.#cookieName(req)}=${holder}.${sign(this.token, `cookie ${holder}`)}`;
  }

  #hasCookie(req: IncomingMessage, visitor: () => Visitor): boolean {
    const start = `${this.#cookieName(req)}=`;
    return cookiesOf(req).some((cookie) => {
      if (!cookie.startsWith(start)) return false;
      const holder = cookie.slice(start.length, cookie.lastIndexOf('.'));
      return isSameSecret(cookie, this.#cookieFor(req, holder)) && [holder, 'page'].includes(`${visitor()}`);
    });
  }

  /** Browsers list cookies oldest first. */
  #surplusCookies(req: IncomingMessage): string[] {
    return cookiesOf(req)
      .filter((cookie) => Number(COOKIE.exec(cookie)?.[1]) >= FIRST_RANDOM_PORT)
      .map((cookie) => cookie.slice(0, cookie.indexOf('=')))
      .filter((name) => name !== this.#cookieName(req))
      .slice(0, -KEPT_COOKIES);
  }
}

export function withoutToken(req: IncomingMessage): string {
  if (tokenOf(req) === undefined) return req.url ?? '/';
  const [path, query] = splitUrl(req);
  const rest = query.split('&').filter((pair) => !pair.startsWith(`${TOKEN_PARAM}=`));
  return rest.length > 0 ? `${path}?${rest.join('&')}` : path;
}

function tokenOf(req: IncomingMessage): string | undefined {
  if (!req.url?.includes(TOKEN_PARAM)) return undefined;
  const pair = splitUrl(req)[1]
    .split('&')
    .findLast((pair) => pair.startsWith(`${TOKEN_PARAM}=`));
  return pair?.slice(TOKEN_PARAM.length + 1);
}

function cookiesOf(req: IncomingMessage): string[] {
  return req.headers.cookie?.split(/;\s*/) ?? [];
}
