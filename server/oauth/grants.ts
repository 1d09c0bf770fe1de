// The two ways to get tokens. Loaded when first used, since openid-client is heavy.

import * as client from 'openid-client';
import { attempt, LasttabError, messageOf } from '../base/errors.js';
import { codeFor, OAuthError } from './error.js';
import { signIn } from './flow.js';
import type { LoginOptions, TokenResponse } from './options.js';
import {
  basicCredentials,
  configure,
  findProvider,
  issuerFor,
  type Provider,
  postAsClient,
} from './provider.js';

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

/** Slack's names for bearer tokens. */
const BEARER_ALIASES: unknown[] = ['bot', 'user'];

const PURPOSES = { 'sign-in': 'exchange the code for tokens', refresh: 'refresh the tokens' };

type Fields = Record<string, unknown>;

interface Grant {
  kind: keyof typeof PURPOSES;
  /** What the request carries that no error may repeat. */
  secrets: (string | null)[];
  send(config: client.Configuration, more: Record<string, string>): Promise<client.TokenEndpointResponse>;
}

/** One request to the token endpoint. openid-client checks the answer, once its documented quirks are taken out. */
async function requestTokens(provider: Provider, grant: Grant): Promise<TokenResponse> {
  const { options, metadata } = provider;
  const resource = options.params?.resource;
  let response: Response | undefined;
  let body: Fields = {};

  // A code works once, so a second check is given the first answer.
  const fetch: client.CustomFetch = async (url, init) => {
    response ??= await postAsClient(provider, url, init);
    body = fieldsOf(await response.clone().text());
    // Slack nests the token when only a user's scopes were asked for.
    if (body.ok === true && !body.access_token) body = { ...body, ...(body.authed_user as Fields) };
    if (response.status !== 200 || !BEARER_ALIASES.includes(body.token_type)) return response.clone();
    return Response.json({ ...body, token_type: 'bearer' });
  };
  const check = (issuer: string): Promise<client.TokenEndpointResponse> =>
    grant.send(
      configure({ options, metadata: { ...metadata, issuer }, fetch }),
      resource ? { resource } : {},
    );

  try {
    const tokens = await check(metadata.issuer).catch((error) => {
      const issuer = issuerFor(provider, claimsOf(body.id_token));
      return issuer === metadata.issuer ? Promise.reject(error) : check(issuer);
    });
    return {
      ...tokens,
      ...(BEARER_ALIASES.includes(body.token_type) ? { token_type: `${body.token_type}` } : {}),
    };
  } catch (error) {
    options.signal?.throwIfAborted();
    // No `cause`: the library's errors hold the code or the tokens, and errors get logged.
    const secrets = [
      ...grant.secrets,
      options.clientSecret,
      basicCredentials(options),
      body.access_token,
      body.refresh_token,
      body.id_token,
    ];
    const challenge = error instanceof client.WWWAuthenticateChallengeError ? error.cause[0]?.parameters : {};
    const { error: code, error_description: description } = body.error ? body : { ...challenge };
    if (typeof code === 'string')
      throw new OAuthError(
        hide(code, secrets),
        typeof description === 'string' ? hide(description, secrets) : undefined,
        codeFor(code, grant.kind, response?.status),
      );
    const detail = error instanceof Error && error.cause instanceof Error ? error.cause : error;
    const why = response && !response.ok ? `the provider answered ${response.status}` : messageOf(detail);
    const fix =
      body.id_token && !options.issuer
        ? 'Give "issuer" too, so that the ID token can be checked.'
        : 'Check the provider’s settings.';
    throw new LasttabError(
      'oauth-failed',
      `Could not ${PURPOSES[grant.kind]} (${hide(why, secrets)}). ${fix}`,
    );
  }
}

function claimsOf(token: unknown): Fields {
  return fieldsOf(Buffer.from(`${token}`.split('.')[1] ?? '', 'base64url').toString());
}

function fieldsOf(json: string): Fields {
  return { ...attempt(() => JSON.parse(json)) };
}

/** Some providers quote the request. A short secret counts only as a whole word, or it would garble the rest. */
function hide(text: string, secrets: unknown[]): string {
  return secrets
    .flatMap((secret) => (typeof secret === 'string' && secret ? [secret, encodeURIComponent(secret)] : []))
    .reduce(
      (rest, secret) =>
        secret.length < 8
          ? rest.replace(/[\w-]+/g, (word) => (word === secret ? '[hidden]' : word))
          : rest.replaceAll(secret, '[hidden]'),
      text,
    );
}
