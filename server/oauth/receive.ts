import { callback, checkOptions } from '../base/check.js';
import { signIn } from './flow.js';
import { LISTEN_RULES, type ListenOptions } from './options.js';

export interface RedirectOptions extends ListenOptions {
  /** Builds the provider's URL, which must carry both values. */
  authorizationUrl(attempt: { redirectUri: string; state: string }): string | URL | Promise<string | URL>;
}

export interface Redirect {
  /** From the query, the form post or the fragment. */
  params: URLSearchParams;
  redirectUri: string;
}

/** Sends the browser to a provider, and resolves with what the provider sends back. */
export async function receiveRedirect(options: RedirectOptions): Promise<Redirect> {
  checkOptions('receiveRedirect', options, { authorizationUrl: callback, ...LISTEN_RULES }, [
    'authorizationUrl',
  ]);
  return signIn(options, {
    needsBrowser: false,
    authorizationUrl: options.authorizationUrl,
    complete: (params, { redirectUri }) => ({ params, redirectUri }),
  });
}
