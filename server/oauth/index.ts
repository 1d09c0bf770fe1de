import { callback, checkOptions } from '../base/check.js';
import { signIn } from './flow.js';
import {
  checkLoginOptions,
  checkSecret,
  LISTEN_RULES,
  type ListenOptions,
  type LoginOptions,
  type TokenResponse,
} from './options.js';

export { OAuthError } from './error.js';
export type { LoginOptions, SignInPrompt, TokenResponse } from './options.js';

/** Signs the user in with the authorization code flow and PKCE. Nothing is stored. */
export async function login(options: LoginOptions): Promise<TokenResponse> {
  checkLoginOptions('login', options);
  return (await import('./grants.js')).byCode(options);
}

/** Gets new tokens, with no browser. The result always has the refresh token to keep for next time. */
export async function refresh(options: LoginOptions, refreshToken: string): Promise<TokenResponse> {
  checkLoginOptions('refresh', options);
  checkSecret('The refresh token, the second argument of refresh(),', refreshToken);
  return (await import('./grants.js')).byRefreshToken(options, refreshToken);
}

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
