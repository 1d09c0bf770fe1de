// Two ordinary things cannot be told from an attack, and are refused. The app's author needs to hear why.
import type { IncomingMessage } from 'node:http';

const SANDBOXED =
  'A script was refused, as its request came from another origin, which is how a sandboxed frame asks. ' +
  'If the frame is the app’s own, put the script inline in it, or add allow-same-origin to its sandbox.';
const FORM_POST =
  'A form post from another site was refused, as any site could send one. ' +
  'If it ends a sign-in, have the provider return by a redirect (response_mode=query), or use lasttab/oauth.';

/** For a request that `checkOrigin` refused. */
export function explainRefusal({ method, headers }: IncomingMessage): string | undefined {
  const destination = headers['sec-fetch-dest'];
  if (method === 'POST' && destination === 'document') return FORM_POST;
  return destination === 'script' && headers['sec-fetch-site'] === 'cross-site' ? SANDBOXED : undefined;
}
