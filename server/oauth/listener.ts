// The loopback server that a provider redirects to.

import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { systemCode } from '../base/errors.js';
import { LOOPBACK, listen, listenOnIpv6Too, MAX_HEADER_BYTES, nameOf } from '../http/listen.js';
import { checkHost } from '../http/origin.js';
import { NOT_FOUND, type Page, sendPage } from '../http/page.js';
import { isSpeculative, queryOf, readBody, splitUrl } from '../http/request.js';
import { PREFIX } from '../shared/protocol.js';
import type { ListenOptions } from './options.js';

const LONGEST_FORM = 1024 * 1024;
const RELAY_PATH = `${PREFIX}relay.js`;
/** A fragment never reaches the server, so the page posts it back as a form. */
const RELAY = `if (location.hash.includes('=')) {
  const form = Object.assign(document.createElement('form'), { method: 'post', action: location.pathname });
  for (const [name, value] of new URLSearchParams(location.hash.slice(1))) {
    Element.prototype.append.call(form, Object.assign(document.createElement('input'), { type: 'hidden', name, value }));
  }
  history.replaceState(null, '', location.pathname);
  document.documentElement.hidden = true;
  document.documentElement.append(form);
  HTMLFormElement.prototype.submit.call(form);
}`;

export const NOT_THE_ANSWER: Page = {
  status: 400,
  title: 'This is not the sign-in that the app is waiting for',
  text: 'It may be from an earlier attempt. Go back to the terminal, and use the address shown there.',
};

type OnAnswer = (params: URLSearchParams, res: ServerResponse) => void;

interface Listener {
  redirectUri: string;
  /** Resolves once the port is free. */
  close(): Promise<unknown>;
}

export async function listenForRedirect(options: ListenOptions, onAnswer: OnAnswer): Promise<Listener> {
  const { host = LOOPBACK, port: wanted = 0 } = options;
  const path = new URL(options.path ?? '/callback', 'http://localhost').pathname;
  for (let tries = 1; ; tries++) {
    const server = createServer(
      { maxHeaderSize: MAX_HEADER_BYTES },
      (req, res) => void route(path, onAnswer, req, res),
    );
    try {
      const port = await listen(server, wanted, host === 'localhost' ? LOOPBACK : host);
      if (host === 'localhost') await listenOnIpv6Too(server, port);
      return {
        redirectUri: `http://${nameOf(host)}:${port}${path}`,
        close: () => new Promise((done) => server.close(done).closeAllConnections()),
      };
    } catch (error) {
      // A port that is free on IPv4 may be taken on IPv6.
      if (wanted !== 0 || systemCode(error) !== 'port-busy' || tries === 5) throw error;
    }
  }
}

/** There is no Origin check: a form post comes from the provider's page, and `state` is the guard. */
async function route(
  path: string,
  onAnswer: OnAnswer,
  req: IncomingMessage,
  res: ServerResponse,
): Promise<void> {
  const [asked, query] = splitUrl(req);
  const refusal = checkHost(req, []);
  if (refusal) sendPage(res, { ...NOT_THE_ANSWER, status: refusal.status });
  else if (asked === RELAY_PATH) res.writeHead(200, { 'content-type': 'text/javascript' }).end(RELAY);
  else if (asked !== path) sendPage(res, NOT_FOUND);
  else if (req.method === 'POST') onAnswer(new URLSearchParams(await readBody(req, LONGEST_FORM)), res);
  else if (req.method !== 'GET' || isSpeculative(req)) sendPage(res, NOT_THE_ANSWER);
  else if (queryOf(req).has('state')) onAnswer(queryOf(req), res);
  else
    sendPage(res, {
      ...NOT_THE_ANSWER,
      status: query ? 400 : 200,
      head: `<script src="${RELAY_PATH}"></script>`,
    });
}
