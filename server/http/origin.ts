// Keeps other sites out: Host stops DNS rebinding, Origin and Sec-Fetch-Site stop pages elsewhere.
import type { IncomingMessage } from 'node:http';
import type { Page } from './page.js';
import { hostOf, isReadOnly } from './request.js';

const STRANGER: Page = {
  status: 403,
  title: 'Request refused',
  text: 'This request did not come from one of the app’s own pages. Open the app in a tab of its own.',
};

export function isLoopback(hostname: string): boolean {
  return /^(localhost|127(\.\d{1,3}){3}|\[::1\])$/.test(hostname);
}

export function checkHost(req: IncomingMessage, allowHosts: readonly string[]): Page | undefined {
  const host = hostOf(req);
  // Any port will do: a forward's local port need not be ours.
  if (isLoopback(withoutPort(host)) || isAllowed(host, allowHosts)) return undefined;
  return {
    status: 403,
    title: 'Unknown host',
    text: `This app does not answer to the name “${host}”. Use the address that it printed, or start it with --allow-host (allowHosts in code) and that name.`,
  };
}

export function checkOrigin(
  req: IncomingMessage,
  allowHosts: readonly string[],
  upgrade: boolean,
): Page | undefined {
  const { origin, 'sec-fetch-site': site, 'sec-fetch-dest': destination } = req.headers;
  const foreign = site === 'same-site' || site === 'cross-site';
  if (origin === undefined) {
    // Cookies ignore ports, so a script or frame on another local port would be sent ours. Links are fine.
    return upgrade || !isReadOnly(req) || (foreign && destination !== 'document') ? STRANGER : undefined;
  }
  // Under `Referrer-Policy: no-referrer`, a page's own form posts have no origin to show.
  if (origin === 'null') return site === 'same-origin' ? undefined : STRANGER;
  return !foreign && isOwnOrigin(req, origin.toLowerCase(), allowHosts) ? undefined : STRANGER;
}

function isOwnOrigin(req: IncomingMessage, origin: string, allowHosts: readonly string[]): boolean {
  const host = hostOf(req);
  if (origin === `${'encrypted' in req.socket ? 'https' : 'http'}://${host}`) return true;
  // Codespaces puts this in place of its own origin, and leaves any other as it is.
  if (/^https?:\/\/localhost:(\d+)$/.exec(origin)?.[1] === `${req.socket.localPort}`) {
    const forwarded = `${req.headers['x-forwarded-host']}`.toLowerCase();
    if (allowHosts.includes(forwarded)) return true;
  }
  // A forwarding host ends TLS for us, and may rewrite Host to the loopback address.
  if (origin === `https://${host}`) return isAllowed(host, allowHosts);
  return allowHosts.some((allowed) => origin === `https://${allowed}`);
}

function isAllowed(host: string, allowHosts: readonly string[]): boolean {
  return allowHosts.includes(host) || allowHosts.includes(withoutPort(host));
}

export function withoutPort(host: string): string {
  return host.replace(/:\d+$/, '');
}

const SANDBOXED =
  'A script was refused, as its request came from another origin, which is how a sandboxed frame asks. ' +
  'If the frame is the app’s own, put the script inline in it, or add allow-same-origin to its sandbox.';
const FORM_POST =
  'A form post from another site was refused, as any site could send one. ' +
  'If it ends a sign-in, have the provider return by a redirect (response_mode=query), or use lasttab/oauth.';

/** Two ordinary things cannot be told from an attack, so `checkOrigin` refuses them. The app's author needs to hear why. */
export function explainRefusal({ method, headers }: IncomingMessage): string | undefined {
  const destination = headers['sec-fetch-dest'];
  if (method === 'POST' && destination === 'document') return FORM_POST;
  return destination === 'script' && headers['sec-fetch-site'] === 'cross-site' ? SANDBOXED : undefined;
}
