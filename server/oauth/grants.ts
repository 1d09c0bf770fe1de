// The two ways to get tokens. Loaded when first used, since openid-client is heavy.
import * as client from 'openid-client';
import { signIn } from './flow.js';
import type { LoginOptions, TokenResponse } from './options.js';
import { configure, findProvider, issuerFor } from './provider.js';
import { requestTokens } from './tokens.js';

export async function byCode(options: LoginOptions): Promise<TokenResponse> {
  const { issuer, scope } = options;
  const provider = await findProvider(options);
  const verifier = client.randomPKCECodeVerifier();
  const nonce = scope?.split(' ').includes('openid') ? client.randomNonce() : undefined;

  return signIn(options, {
    needsBrowser: options.onUrl === undefined,
    authorizationUrl: async ({ redirectUri, state }) =>
      client.buildAuthorizationUrl(configure(provider), {
        ...options.params,
        ...(scope ? { scope } : {}),
        ...(nonce ? { nonce } : {}),
        redirect_uri: redirectUri,
        state,
        code_challenge: await client.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      }),

    complete(params, { redirectUri, state }) {
      // With no issuer given there is nothing to compare this with.
      if (!issuer) params.delete('iss');
      const metadata = { ...provider.metadata, issuer: issuerFor(provider, { iss: params.get('iss') }) };
      const checks = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce };
      const answer = new URL(`${redirectUri}?${params}`);
      return requestTokens(
        { ...provider, metadata },
        {
          kind: 'sign-in',
          secrets: [params.get('code'), verifier],
          send: (config, more) => client.authorizationCodeGrant(config, answer, checks, more),
        },
      );
    },
  });
}

export async function byRefreshToken(options: LoginOptions, token: string): Promise<TokenResponse> {
  const tokens = await requestTokens(await findProvider(options), {
    kind: 'refresh',
    secrets: [token],
    send: (config, more) => client.refreshTokenGrant(config, token, more),
  });
  // A provider that keeps the token sends none, and a caller who stores the result would lose it.
  return { refresh_token: token, ...tokens };
}
