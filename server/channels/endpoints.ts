// The routes under /__lasttab/. Whatever reaches them has passed the guard.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Duplex } from 'node:stream';
import { NOT_FOUND, refuseUpgrade, sendPage } from '../http/page.js';
import { readBody, splitUrl } from '../http/request.js';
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

export interface EndpointHost {
  hub: Hub;
  /** Routes that other parts have added, such as `POST window`. One that ends in `/` takes all below it. */
  routes: Map<string, (req: IncomingMessage, res: ServerResponse) => unknown>;
  /** Scripts that follow the client, each with the value that it reads as `GIVEN`, or with nothing while it is not needed. */
  scripts: Map<string, () => unknown>;
}

export function serveEndpoint(host: EndpointHost, req: IncomingMessage, res: ServerResponse): void {
  const [path, query] = splitUrl(req);
  const route = `${req.method} ${path.slice(PREFIX.length)}`;
  res.setHeader('cache-control', 'no-store');
  res.setHeader('cross-origin-resource-policy', 'same-origin');
  const serve = Object.hasOwn(ROUTES, route) ? ROUTES[route] : undefined;
  const added = host.routes.get(route.replace(/\/.*/, '/'));
  const hello = parseHello(query);
  const run = hello && compareRun(host.hub, hello);
  if (route === 'GET client.js') sendClient(res, host, host.hub.boot);
  else if (route === 'POST boot') sendJson(res, host.hub.boot);
  else if (added) void added(req, res);
  else if (!serve) sendPage(res, NOT_FOUND);
  else if (!hello) reply(res, 400, NO_HELLO);
  else if (run === SAME_RUN) serve(host.hub, hello, res);
  else if (run === RESTARTED && route === 'GET status') {
    host.hub.resumed = true;
    reply(res, RESTARTED);
  } else reply(res, OTHER_RUN, 'This page belongs to an earlier run. Reload it.');
}

export function upgradeEndpoint(hub: Hub, req: IncomingMessage, socket: Duplex, head: Buffer): void {
  const [path, query] = splitUrl(req);
  const hello = parseHello(query);
  if (path !== `${PREFIX}ws`) refuseUpgrade(socket, NOT_FOUND);
  else if (!hello) refuseUpgrade(socket, { status: 400, text: NO_HELLO });
  else if (compareRun(hub, hello) !== SAME_RUN)
    refuseUpgrade(socket, { status: OTHER_RUN, text: 'An earlier run.' });
  else void acceptWebSocket(req, socket, head, hub, hello);
}

const ROUTES: Record<string, (hub: Hub, hello: Hello, res: ServerResponse) => unknown> = {
  'GET status': (_hub, _hello, res) => reply(res, SAME_RUN),

  'GET events'(hub, hello, res) {
    const grant = hub.grantStream(hello);
    if (grant === 'none') reply(res, 204);
    else hub.join(new StreamLink(res, hub, hello));
    if (grant === 'poll') setTimeout(() => res.end(), POLL_LENGTH).unref();
  },

  async 'POST messages'(hub, hello, res) {
    const reading = readBody(res.req, MAX_LINE_BYTES);
    res.req.on('data', () => hub.alive(hello));
    const text = await reading;
    if (text === undefined) return reply(res, 413, 'A value is over the limit of 16 MiB.');
    const messages = parseFrame({ text });
    for (const message of messages) hub.receive(hello, message);
    // A page that left before it connected has shown no other socket.
    if (messages.at(-1)?.type === 'goodbye') hub.met(hello, res.req);
    if (new URLSearchParams(splitUrl(res.req)[1]).has(CONFIRM_PARAM))
      res.setHeader('set-cookie', `${confirmationCookie(hello.page)}=1; Path=/; Max-Age=2; SameSite=Lax`);
    sendJson(res, hub.receiptFor(hello));
  },

  async 'POST upload'(hub, hello, res) {
    const query = new URLSearchParams(splitUrl(res.req)[1]);
    const upload = hub.delivery.pages.get(hello.page)?.uploads.get(Number(query.get('n')));
    const taking = upload?.take(Number(query.get('file')), res.req);
    res.req.on('data', () => {
      hub.alive(hello);
      hub.delivery.noteActivity();
    });
    if (await taking) reply(res, 204);
    else reply(res, 410, 'No call is waiting for this file.');
  },
};

function compareRun(hub: Hub, hello: Hello): number {
  const { run } = hub.boot;
  if (hello.run === run || hello.run === '') return SAME_RUN;
  return familyOf(hello.run) === familyOf(run) ? RESTARTED : OTHER_RUN;
}

/** With no `boot` it is public code, and has nothing of this run in it. */
export function sendClient(res: ServerResponse, { scripts }: EndpointHost, boot?: Boot): void {
  // Parsed, not evaluated, so that a key named __proto__ stays data.
  const literal = (value: unknown): string =>
    value ? `JSON.parse(${JSON.stringify(JSON.stringify(value))})` : '';
  const added = [...(boot ? scripts : [])].map(([code, give]) => {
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

function sendJson(res: ServerResponse, value: unknown): void {
  res.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(value));
}

function reply(res: ServerResponse, status: number, text?: string): void {
  res.writeHead(status, { 'content-type': 'text/plain; charset=utf-8' }).end(text);
}
