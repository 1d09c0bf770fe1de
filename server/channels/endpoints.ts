// The routes under /__lasttab/. Whatever reaches them has passed the guard.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { FileUrls } from '../http/file-urls.js';
import { NOT_FOUND, redirect, refuseUpgrade, sendPage } from '../http/page.js';
import { queryOf, readBody, splitUrl } from '../http/request.js';
import {
  type Boot,
  CONFIRM_PARAM,
  confirmationCookie,
  familyOf,
  type Hello,
  MAX_LINE_BYTES,
  OTHER_RUN,
  PREFIX,
  RESTARTED,
  SAME_RUN,
  TOKEN_PARAM,
} from '../shared/protocol.js';
import type { Hub } from './hub.js';
import { parseFrame, parseHello } from './parse.js';
import { StreamLink } from './sse.js';
import { acceptWebSocket } from './websocket.js';

/** The built browser client, put here by the build. It reads the variable `LASTTAB_BOOT`. */
declare const CLIENT_SCRIPT: string;

/** Long enough for a polling page to be sent the list of tabs. */
const POLL_LENGTH = 50;
const NO_HELLO = 'The query does not identify a page.';

type Route = (req: IncomingMessage, res: ServerResponse) => unknown;

export class Endpoints {
  readonly files = new FileUrls();
  /** One that ends in `/` takes all below it. An app that has a window adds more. */
  readonly routes = new Map<string, Route>([
    ['GET client.js', (_req, res) => this.sendClient(res, this.#hub.boot)],
    // For a page whose client may have come from a cache.
    ['POST boot', (_req, res) => sendJson(res, this.#hub.boot)],
    ['GET file/', this.files.serve],
    ['HEAD file/', this.files.serve],
    ['GET app/', enter],
    ['GET status', this.#forPage((_hub, _hello, res) => reply(res, SAME_RUN), true)],
    ['GET events', this.#forPage(openStream)],
    ['POST messages', this.#forPage(takeMessages)],
    ['POST upload', this.#forPage(takeFile)],
  ]);
  /** Scripts that follow the client, each with the value that it reads as `GIVEN`, or with nothing while it is not needed. */
  readonly scripts = new Map<string, () => unknown>();
  readonly #hub: Hub;

  constructor(hub: Hub) {
    this.#hub = hub;
  }

  serve(req: IncomingMessage, res: ServerResponse): void {
    const route = this.routes.get(
      `${req.method} ${splitUrl(req)[0].slice(PREFIX.length).replace(/\/.*/, '/')}`,
    );
    res.setHeader('cache-control', 'no-store');
    res.setHeader('cross-origin-resource-policy', 'same-origin');
    if (route) route(req, res);
    else sendPage(res, NOT_FOUND);
  }

  upgrade(req: IncomingMessage, socket: Duplex, head: Buffer): void {
    const hello = parseHello(queryOf(req));
    if (splitUrl(req)[0] !== `${PREFIX}ws`) refuseUpgrade(socket, NOT_FOUND);
    else if (!hello) refuseUpgrade(socket, { status: 400, text: NO_HELLO });
    else if (this.#compareRun(hello) !== SAME_RUN)
      refuseUpgrade(socket, { status: OTHER_RUN, text: 'An earlier run.' });
    else void acceptWebSocket(req, socket, head, this.#hub, hello);
  }

  /** With no `boot` it is public code, and has nothing of this run in it. */
  sendClient(res: ServerResponse, boot?: Boot): void {
    // Parsed, not evaluated, so that a key named __proto__ stays data.
    const literal = (value: unknown): string =>
      value ? `JSON.parse(${JSON.stringify(JSON.stringify(value))})` : '';
    const added = [...(boot ? this.scripts : [])].map(([code, give]) => {
      const value = give();
      return value ? `;(GIVEN=>{${code}})(${literal(value)})` : '';
    });
    // Back may show a page from the browser's cache after the app has ended, and that needs its client to say so.
    // The input is kept out of that cache.
    const stored = boot && {
      ...boot,
      input: undefined,
      hasInput: boot.input !== undefined,
      servedAt: Date.now(),
    };
    res.setHeader('cache-control', boot ? 'private, no-cache' : 'no-store');
    res.setHeader('content-type', 'text/javascript; charset=utf-8');
    res.end(`(LASTTAB_BOOT=>{${CLIENT_SCRIPT}})(${literal(stored)})${added.join('')}`);
  }

  /** For a route whose query says which page is asking. Only a page of this run gets through. */
  #forPage(serve: (hub: Hub, hello: Hello, res: ServerResponse) => unknown, tellsOfRestart = false): Route {
    return (req, res) => {
      const hello = parseHello(queryOf(req));
      const run = hello && this.#compareRun(hello);
      if (!hello) reply(res, 400, NO_HELLO);
      else if (run === SAME_RUN) serve(this.#hub, hello, res);
      else if (run === RESTARTED && tellsOfRestart) {
        this.#hub.resumed = true;
        reply(res, RESTARTED);
      } else reply(res, OTHER_RUN, 'This page belongs to an earlier run. Reload it.');
    };
  }

  #compareRun(hello: Hello): number {
    const { run } = this.#hub.boot;
    if (hello.run === run || hello.run === '') return SAME_RUN;
    return familyOf(hello.run) === familyOf(run) ? RESTARTED : OTHER_RUN;
  }
}

function openStream(hub: Hub, hello: Hello, res: ServerResponse): void {
  const grant = hub.grantStream(hello);
  if (grant === 'none') reply(res, 204);
  else hub.join(new StreamLink(res, hub, hello));
  if (grant === 'poll') setTimeout(() => res.end(), POLL_LENGTH).unref();
}

async function takeMessages(hub: Hub, hello: Hello, res: ServerResponse): Promise<void> {
  const reading = readBody(res.req, MAX_LINE_BYTES);
  res.req.on('data', () => hub.alive(hello));
  const text = await reading;
  if (text === undefined) return reply(res, 413, 'A value is over the limit of 16 MiB.');
  const messages = parseFrame({ text });
  for (const message of messages) hub.receive(hello, message);
  // A page that left before it connected has shown no other socket.
  if (messages.at(-1)?.type === 'goodbye') hub.met(hello, res.req);
  if (queryOf(res.req).has(CONFIRM_PARAM))
    res.setHeader('set-cookie', `${confirmationCookie(hello.page)}=1; Path=/; Max-Age=2; SameSite=Lax`);
  sendJson(res, hub.receiptFor(hello));
}

/** The body is the file with the index `file`, of the call `n`. */
async function takeFile(hub: Hub, hello: Hello, res: ServerResponse): Promise<void> {
  const query = queryOf(res.req);
  const upload = hub.delivery.pages.get(hello.page)?.uploads.get(Number(query.get('n')));
  const taking = upload?.take(Number(query.get('file')), res.req);
  res.req.on('data', () => {
    hub.alive(hello);
    hub.delivery.noteActivity();
  });
  if (await taking) reply(res, 204);
  else reply(res, 410, 'No call is waiting for this file.');
}

/** Chromium names a window after the host and path of its first address, with no port. So each app has a path of its own. */
export function entranceTo(address: string, className: string): string {
  const { origin, pathname, search, hash } = new URL(address);
  const [, rest = search, token = ''] = new RegExp(`^(.*)[?&](${TOKEN_PARAM}=[^&]*)$`).exec(search) ?? [];
  return `${origin}${PREFIX}app/${className}?to=${encodeURIComponent(pathname + rest)}${token && `&${token}`}${hash}`;
}

function enter(req: IncomingMessage, res: ServerResponse): void {
  const to = URL.parse(queryOf(req).get('to') ?? '/', 'http://app');
  redirect(res, 302, to?.protocol === 'http:' ? to.pathname + to.search : '/');
}

function sendJson(res: ServerResponse, value: unknown): void {
  res.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(value));
}

function reply(res: ServerResponse, status: number, text?: string): void {
  res.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(text);
}
