import { checkLoginOptions, checkSecret, type LoginOptions, type TokenResponse } from './options.js';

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
