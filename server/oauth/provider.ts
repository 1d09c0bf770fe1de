// Describes a provider to openid-client, by discovery or from explicit endpoints.

import type { CustomFetch } from 'openid-client';
import * as client from 'openid-client';
import { checkValue } from '../base/check.js';
import { LasttabError, messageOf } from '../base/errors.js';
import { type LoginOptions, providerUrl } from './options.js';

/** Entra's issuer for many tenants has this where each token has its own. */
const TENANT = '{tenantid}';
/** For a provider that does not say how it signs ID tokens. `none` is not among them. */
const SIGNATURES = ['RS', 'PS', 'ES', 'HS']
  .flatMap((kind) => [256, 384, 512].map((bits) => kind + bits))
  .concat('EdDSA', 'Ed25519');

export interface Provider {
  options: LoginOptions;
  metadata: client.ServerMetadata;
  fetch: client.CustomFetch;
}

export async function findProvider(options: LoginOptions): Promise<Provider> {
  const { issuer, authorizationEndpoint, tokenEndpoint, signal } = options;
  const abortable: client.CustomFetch = (url, init) =>
    fetch(url, {
      ...init,
      signal: AbortSignal.any([init.signal, signal].filter((one) => one !== undefined)),
    } as RequestInit);

  const found: client.ServerMetadata = authorizationEndpoint
    ? {
        issuer: `${issuer ?? new URL(authorizationEndpoint).origin}`,
        authorization_endpoint: `${authorizationEndpoint}`,
        token_endpoint: `${tokenEndpoint}`,
      }
    : await discover(new URL(`${issuer}`), options, abortable);
  checkValue('The provider’s authorization endpoint', found.authorization_endpoint, providerUrl);
  checkValue('The provider’s token endpoint', found.token_endpoint, providerUrl);
  const metadata = { id_token_signing_alg_values_supported: SIGNATURES, ...found };
  return { options, metadata, fetch: abortable };
}

export function configure({ options, metadata, fetch }: Provider): client.Configuration {
  const { clientId, clientSecret } = options;
  // `postAsClient` moves the secret to a header where the provider needs that.
  const auth = clientSecret ? client.ClientSecretPost(clientSecret) : client.None();
  const config = new client.Configuration(metadata, clientId, undefined, auth);
  config[client.customFetch] = fetch;
  // `findProvider` has already confined plain http to loopback.
  client.allowInsecureRequests(config);
  return config;
}

/** The issuer that an answer with these claims must have, in the two cases where that depends on the answer. */
export function issuerFor({ options, metadata }: Provider, { iss, tid }: Record<string, unknown>): string {
  // A URL object gives a bare origin a trailing slash, whether the provider's own name has one or not.
  const mayLackSlash =
    options.issuer instanceof URL && options.tokenEndpoint && options.issuer.pathname === '/';
  if (mayLackSlash && `${iss}/` === metadata.issuer) return `${iss}`;
  const isTenant = typeof tid === 'string' && /^[\w-]+$/.test(tid);
  return isTenant ? metadata.issuer.replace(TENANT, tid) : metadata.issuer;
}

async function discover(
  issuer: URL,
  options: LoginOptions,
  abortable: client.CustomFetch,
): Promise<client.ServerMetadata> {
  const ask = async (algorithm: 'oidc' | 'oauth2', fetch = abortable): Promise<client.ServerMetadata> => {
    const settings = { algorithm, execute: [client.allowInsecureRequests], [client.customFetch]: fetch };
    try {
      const config = await client.discovery(issuer, options.clientId, undefined, undefined, settings);
      const { supportsPKCE: _, ...metadata } = config.serverMetadata();
      return metadata;
    } catch (error) {
      // The library allows this of Entra's global cloud only, and the national ones do the same.
      const body = (error as { cause?: { body?: client.ServerMetadata } }).cause?.body;
      const shared = issuer.href.replace(/\/(common|organizations)(?=\/|$)/, `/${TENANT}`);
      if (body?.issuer === shared) return body;
      throw error;
    }
  };
  // MCP's third address has OpenID's name in OAuth's place, ahead of the issuer's path.
  const askThird = (): Promise<client.ServerMetadata> =>
    ask('oauth2', (url, init) =>
      abortable(url.replace('/oauth-authorization-server', '/openid-configuration'), init),
    );
  try {
    return await ask('oidc').catch((error) =>
      ask('oauth2')
        .catch(() => (issuer.pathname === '/' ? Promise.reject(error) : askThird()))
        .catch(() => Promise.reject(error)),
    );
  } catch (cause) {
    options.signal?.throwIfAborted();
    const message = `Could not discover the provider at ${issuer.href} (${messageOf(cause)}). Check "issuer", or give "authorizationEndpoint" and "tokenEndpoint".`;
    throw new LasttabError('oauth-failed', message, { cause });
  }
}

type Init = Parameters<CustomFetch>[1];

/**
 * Sends a token request that has the secret in its body, in the way that the provider takes. RFC 6749 obliges a provider to
 * take only Basic, yet some take only the body.
 */
export async function postAsClient(
  { options, metadata, fetch }: Provider,
  url: string,
  init: Init,
): Promise<Response> {
  const methods = metadata.token_endpoint_auth_methods_supported;
  if (!options.clientSecret || methods?.includes('client_secret_post')) return fetch(url, init);
  if (methods) return fetch(url, withBasic(init, options));
  // A provider checks the client before the grant, so a refusal of the client has spent nothing.
  const first = await fetch(url, init);
  if (!(await refusesClient(first))) return first;
  const second = await fetch(url, withBasic(init, options));
  return (await refusesClient(second)) ? first : second;
}

/** Escaped no more than it must be, since many providers do not decode it. */
export function basicCredentials({ clientId, clientSecret }: LoginOptions): string | undefined {
  return clientSecret && btoa(`${encodeURIComponent(clientId)}:${encodeURIComponent(clientSecret)}`);
}

function withBasic(init: Init, options: LoginOptions): Init {
  const body = new URLSearchParams(`${init.body}`);
  for (const name of ['client_id', 'client_secret']) body.delete(name);
  return { ...init, body, headers: { ...init.headers, authorization: `Basic ${basicCredentials(options)}` } };
}

async function refusesClient(response: Response): Promise<boolean> {
  const error = /"error"\s*:\s*"(\w+)"/.exec(await response.clone().text())?.[1] ?? '';
  if (/^(invalid_client|unauthorized_client|invalid_request)$/.test(error)) return true;
  return response.status === 401 && error !== 'invalid_grant';
}
