// How a second launch and a running one recognise each other. Whoever holds the port may be a stranger,
// so no secret travels: each side signs a fresh nonce, and both derive the new tab's ticket from it.

import { type IncomingHttpHeaders, type IncomingMessage, request, type ServerResponse } from 'node:http';
import { isSameSecret, randomSecret, sign } from '../base/secrets.js';
import { addressOf, nameOf } from '../http/listen.js';
import { queryOf, readBody, splitUrl } from '../http/request.js';
import { type Launch, PREFIX } from '../shared/protocol.js';
import type { InstanceRecord } from './stored.js';

const PATH = `${PREFIX}instance`;
const PROOF_HEADER = 'lasttab-proof';
const LAUNCH_HEADER = 'lasttab-launch';
/** An instance that is finishing its work still has the port, and the next one does better to wait than to move. */
export const STOPPING_HEADER = 'lasttab-stopping';
/** More than any system allows a command line. */
const MAX_LAUNCH_BYTES = 16 * 1024 * 1024;
const KNOCK_TIMEOUT = 1000;
/** The instance on record may be busy, and starting a second one is the worse mistake. */
const GREETING_TIMEOUT = 3000;

/** What a later launch gets from the running instance. */
export interface Welcome {
  /** It lets a new tab in there. */
  ticket: string;
  /** The id by which that tab finds out what it was opened for. */
  launchId: string;
  /** The instance shows its own window, and no tab is to be opened. */
  isShown: boolean;
}

export function thisLaunch(): Launch {
  return { args: process.argv.slice(2), cwd: process.cwd() };
}

/** Resolves with nothing unless the instance on record is alive. It then hears of this launch. */
export async function greet(record: InstanceRecord): Promise<Welcome | undefined> {
  const nonce = randomSecret();
  const pathFor = (purpose: string): string =>
    `${PATH}?nonce=${nonce}&proof=${proof(record, purpose, nonce)}`;
  const answer = (await ask(record, pathFor('ask'), GREETING_TIMEOUT))?.[PROOF_HEADER];
  if (!isSameSecret(`${answer}`, proof(record, 'answer', nonce))) return undefined;
  // Only now, since the arguments may be private.
  const launch = JSON.stringify(thisLaunch());
  const taken = (await ask(record, pathFor(`launch ${launch}`), GREETING_TIMEOUT, launch))?.[LAUNCH_HEADER];
  return {
    ticket: proof(record, 'ticket', nonce),
    launchId: nonce,
    isShown: taken === 'shown',
  };
}

/** An instance writes its record before it answers anything, so after this the record can be trusted to be there. */
export async function knock(host: string | undefined, port: number): Promise<'stopping' | 'gone' | 'there'> {
  const answer = await ask({ host, port }, PATH, KNOCK_TIMEOUT);
  if (!answer) return 'gone';
  return answer[STOPPING_HEADER] ? 'stopping' : 'there';
}

export function isGreeting(req: IncomingMessage): boolean {
  return splitUrl(req)[0] === PATH;
}

/**
 * The running instance's side. The returned function answers a request that has its proof, and says whether it had.
 * `onLaunch` says whether the launch is `kept` for the tab that has the ticket, or `shown` in a window that is there already.
 */
export function answerGreetings(
  record: InstanceRecord,
  onTicket: (ticket: string) => void,
  onLaunch: (launch: Launch, id: string) => 'kept' | 'shown',
): (req: IncomingMessage, res: ServerResponse) => boolean {
  /** Each may be followed by one launch, so that one cannot be played again. */
  const nonces = new Set<string>();
  const spent = new Set<string>();
  return (req, res) => {
    const params = queryOf(req);
    const nonce = params.get('nonce') ?? '';
    const proves = (purpose: string): boolean =>
      isSameSecret(params.get('proof') ?? '', proof(record, purpose, nonce));
    if (req.method === 'POST' && nonces.has(nonce)) {
      void readBody(req, MAX_LAUNCH_BYTES).then((body) => {
        const isGenuine = proves(`launch ${body}`) && nonces.delete(nonce);
        if (isGenuine) res.setHeader(LAUNCH_HEADER, onLaunch(JSON.parse(`${body}`), nonce));
        res.writeHead(isGenuine ? 204 : 403).end();
      });
      return true;
    }
    if (!proves('ask')) return false;
    if (!spent.has(nonce)) nonces.add(nonce);
    spent.add(nonce);
    onTicket(proof(record, 'ticket', nonce));
    res.writeHead(204, { [PROOF_HEADER]: proof(record, 'answer', nonce) }).end();
    return true;
  };
}

function proof({ secret, run, port }: InstanceRecord, purpose: string, nonce: string): string {
  return sign(secret, `${purpose} ${run} ${port} ${nonce}`);
}

/** Resolves with nothing if the connection is refused or broken, and with no headers if the time runs out. */
function ask(
  { host, port }: Pick<InstanceRecord, 'host' | 'port'>,
  path: string,
  timeout: number,
  body?: string,
): Promise<IncomingHttpHeaders | undefined> {
  const post =
    body === undefined ? {} : { method: 'POST', headers: { origin: `http://${nameOf(host)}:${port}` } };
  return new Promise((resolve) => {
    request(
      { host: addressOf(host), port, path, agent: false, signal: AbortSignal.timeout(timeout), ...post },
      (res) => {
        resolve(res.headers);
        res.destroy();
      },
    )
      .on('error', ({ name }) => resolve(name === 'AbortError' ? {} : undefined))
      .on('close', () => resolve({}))
      .end(body);
  });
}
