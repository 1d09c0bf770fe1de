// How a second launch and a running one recognise each other. Whoever holds the port may be a stranger,
// so no secret travels: each side signs a fresh nonce, and both derive the new tab's ticket from it.
import { get, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from 'node:http';
import { PREFIX } from '../../base/protocol.js';
import { isSameSecret, randomSecret, sign } from '../../base/secrets.js';
import { addressOf } from '../../http/listen.js';
import { splitUrl } from '../../http/request.js';
import type { InstanceRecord } from './record.js';

const PATH = `${PREFIX}instance`;
const PROOF_HEADER = 'lasttab-proof';
/** An instance that is finishing its work still has the port, and the next one does better to wait than to move. */
export const STOPPING_HEADER = 'lasttab-stopping';
const KNOCK_TIMEOUT = 1000;
/** The instance on record may be busy, and starting a second one is the worse mistake. */
const GREETING_TIMEOUT = 3000;

/** Resolves with a ticket if the instance on record is alive. It then waits for a new tab. */
export async function greet(record: InstanceRecord): Promise<string | undefined> {
  const nonce = randomSecret();
  const path = `${PATH}?nonce=${nonce}&proof=${proof(record, 'ask', nonce)}`;
  const answer = `${(await ask(record.host, record.port, path, GREETING_TIMEOUT))[PROOF_HEADER]}`;
  return isSameSecret(answer, proof(record, 'answer', nonce)) ? proof(record, 'ticket', nonce) : undefined;
}

/** An instance writes its record before it answers anything, so after this the record can be trusted to be there. */
export async function knock(host: string | undefined, port: number): Promise<'stopping' | undefined> {
  return (await ask(host, port, PATH, KNOCK_TIMEOUT))[STOPPING_HEADER] ? 'stopping' : undefined;
}

export function isGreeting(req: IncomingMessage): boolean {
  return splitUrl(req)[0] === PATH;
}

/** Answers a genuine greeting, and returns the ticket that it earns. */
export function answerGreeting(
  record: InstanceRecord,
  req: IncomingMessage,
  res: ServerResponse,
): string | undefined {
  const params = new URLSearchParams(splitUrl(req)[1]);
  const nonce = params.get('nonce') ?? '';
  if (!isSameSecret(params.get('proof') ?? '', proof(record, 'ask', nonce))) return undefined;
  res.writeHead(204, { [PROOF_HEADER]: proof(record, 'answer', nonce) }).end();
  return proof(record, 'ticket', nonce);
}

function proof({ secret, run, port }: InstanceRecord, purpose: string, nonce: string): string {
  return sign(secret, `${purpose} ${run} ${port} ${nonce}`);
}

function ask(
  host: string | undefined,
  port: number,
  path: string,
  timeout: number,
): Promise<IncomingHttpHeaders> {
  return new Promise((resolve) => {
    get({ host: addressOf(host), port, path, agent: false, signal: AbortSignal.timeout(timeout) }, (res) => {
      resolve(res.headers);
      res.destroy();
    })
      .on('error', () => resolve({}))
      .on('close', () => resolve({}));
  });
}
