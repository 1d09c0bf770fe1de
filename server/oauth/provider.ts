// Describes a provider to openid-client, by discovery or from explicit endpoints.
import * as client from 'openid-client';
import { LasttabError, messageOf } from '../basics/errors.js';
import { checkValue } from '../options/check.js';
import { type LoginOptions, providerUrl } from './options.js';

export { client };

export async function configure(options: LoginOptions): Promise<client.Configuration> {
  const { issuer, authorizationEndpoint, tokenEndpoint, clientId, clientSecret, signal } = options;
  const abortable: client.CustomFetch = (url, init) =>
    fetch(url, {
      ...init,
      signal: AbortSignal.any([init.signal, signal].filter((one) => one !== undefined)),
    } as RequestInit);

  const metadata: client.ServerMetadata = authorizationEndpoint
    ? {
        issuer: `${issuer ?? new URL(authorizationEndpoint).origin}`,
        authorization_endpoint: `${authorizationEndpoint}`,
        token_endpoint: `${tokenEndpoint}`,
      }
    : await discover(new URL(`${issuer}`), options, abortable);
  checkValue('The provider’s authorization endpoint', metadata.authorization_endpoint, providerUrl);
  checkValue('The provider’s token endpoint', metadata.token_endpoint, providerUrl);

  const methods = metadata.token_endpoint_auth_methods_supported;
  const withSecret =
    methods && !methods.includes('client_secret_post') ? client.ClientSecretBasic : client.ClientSecretPost;
  const config = new client.Configuration(
    metadata,
    clientId,
    undefined,
    clientSecret ? withSecret(clientSecret) : client.None(),
  );
  config[client.customFetch] = abortable;
  // The checks above have already confined plain http to loopback.
  client.allowInsecureRequests(config);
  return config;
}

async function discover(
  issuer: URL,
  options: LoginOptions,
  abortable: client.CustomFetch,
): Promise<client.ServerMetadata> {
  const ask = (algorithm: 'oidc' | 'oauth2'): Promise<client.Configuration> =>
    client.discovery(issuer, options.clientId, undefined, undefined, {
      algorithm,
      execute: [client.allowInsecureRequests],
      [client.customFetch]: abortable,
    });
  try {
    const config = await ask('oidc').catch((error) => ask('oauth2').catch(() => Promise.reject(error)));
    const { supportsPKCE: _, ...metadata } = config.serverMetadata();
    return metadata;
  } catch (cause) {
    options.signal?.throwIfAborted();
    const message = `Could not discover the provider at ${issuer.href} (${messageOf(cause)}). Check "issuer", or give "authorizationEndpoint" and "tokenEndpoint".`;
    throw new LasttabError('oauth-failed', message, { cause });
  }
}
