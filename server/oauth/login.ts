import { LasttabError, messageOf } from '../basics/errors.js';
import { checkOptions, invalid, type Rule, text } from '../options/check.js';
import { OAuthError } from './error.js';
import { signIn } from './flow.js';
import { LISTEN_RULES, type LoginOptions, providerUrl } from './options.js';

export interface TokenResponse {
  readonly access_token: string;
  readonly token_type: string;
  readonly expires_in?: number;
  readonly refresh_token?: string;
  readonly id_token?: string;
  readonly scope?: string;
  readonly [name: string]: unknown;
}

const RULES: Record<keyof LoginOptions, Rule> = {
  clientId: text,
  clientSecret: text,
  scope: text,
  issuer: providerUrl,
  authorizationEndpoint: providerUrl,
  tokenEndpoint: providerUrl,
  params: [
    'an object of strings',
    (value) =>
      typeof value === 'object' &&
      value !== null &&
      Object.values(value).every((item) => typeof item === 'string'),
  ],
  ...LISTEN_RULES,
};

/** Signs the user in with the authorization code flow and PKCE. Nothing is stored. */
export async function login(options: LoginOptions): Promise<TokenResponse> {
  checkOptions('login', options, RULES, ['clientId']);
  const { issuer, authorizationEndpoint, tokenEndpoint, scope } = options;
  if (!authorizationEndpoint !== !tokenEndpoint || !(issuer || tokenEndpoint)) {
    throw invalid('login() needs an "issuer", or both "authorizationEndpoint" and "tokenEndpoint".');
  }
  const { client, configure } = await import('./provider.js');
  const config = await configure(options);
  const verifier = client.randomPKCECodeVerifier();
  const nonce = scope?.split(' ').includes('openid') ? client.randomNonce() : undefined;

  return signIn(options, {
    needsBrowser: options.onUrl === undefined,
    authorizationUrl: async ({ redirectUri, state }) =>
      client.buildAuthorizationUrl(config, {
        ...options.params,
        ...(scope ? { scope } : {}),
        ...(nonce ? { nonce } : {}),
        redirect_uri: redirectUri,
        state,
        code_challenge: await client.calculatePKCECodeChallenge(verifier),
        code_challenge_method: 'S256',
      }),

    async complete(params, { redirectUri, state }) {
      // With no issuer given there is nothing to compare this with.
      if (!issuer) params.delete('iss');
      const checks = { pkceCodeVerifier: verifier, expectedState: state, expectedNonce: nonce };
      try {
        return {
          ...(await client.authorizationCodeGrant(config, new URL(`${redirectUri}?${params}`), checks)),
        };
      } catch (error) {
        // No `cause`: the library's errors hold the code or the tokens, and errors get logged.
        if (error instanceof client.ResponseBodyError)
          throw new OAuthError(error.error, error.error_description);
        const detail = error instanceof Error && error.cause instanceof Error ? error.cause : error;
        const fix =
          nonce && !issuer
            ? 'Give "issuer" too, so that the ID token can be checked.'
            : 'Check the provider’s settings.';
        throw new LasttabError(
          'oauth-failed',
          `Could not exchange the code for tokens (${messageOf(detail)}). ${fix}`,
        );
      }
    },
  });
}
