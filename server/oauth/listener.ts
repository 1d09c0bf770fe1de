// The loopback server that a provider redirects to.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from 'node:http';
import { LasttabError } from '../base/errors.js';
import { LOOPBACK, lacksIpv6, listen, MAX_HEADER_BYTES } from '../http/listen.js';
import { checkHost } from '../http/origin.js';
import { NOT_FOUND, type Page, sendPage } from '../http/page.js';
import { isSpeculative, readBody, splitUrl } from '../http/request.js';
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

export interface Listener {
  redirectUri: string;
  /** Resolves once the port is free. */
  close(): Promise<unknown>;
}

export async function listenForRedirect(options: ListenOptions, onAnswer: OnAnswer): Promise<Listener> {
  const { host = LOOPBACK, port: wanted = 0 } = options;
  const path = new URL(options.path ?? '/callback', 'http://localhost').pathname;
  const addresses = host === 'localhost' ? [LOOPBACK, '::1'] : [host];
  for (let attempt = 1; ; attempt++) {
    const servers: Server[] = [];
    const close = (): Promise<unknown> =>
      Promise.all(servers.map((server) => new Promise((done) => server.close(done).closeAllConnections())));
    try {
      let port = wanted;
      for (const address of addresses) {
        const server = createServer(
          { maxHeaderSize: MAX_HEADER_BYTES },
          (req, res) => void route(path, onAnswer, req, res),
        );
        servers.push(server);
        port = await listen(server, port, address).catch((error: LasttabError) => {
          if (lacksIpv6(error) && servers.length > 1) return port;
          throw error;
        });
      }
      return { redirectUri: `http://${host === '::1' ? '[::1]' : host}:${port}${path}`, close };
    } catch (error) {
      await close();
      // A port that is free on IPv4 may be taken on IPv6.
      const unlucky = wanted === 0 && error instanceof LasttabError && error.code === 'port-busy';
      if (!unlucky || attempt === 5) throw error;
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
  else if (new URLSearchParams(query).has('state')) onAnswer(new URLSearchParams(query), res);
  else
    sendPage(res, {
      ...NOT_THE_ANSWER,
      status: query ? 400 : 200,
      head: `<script src="${RELAY_PATH}"></script>`,
    });
}
