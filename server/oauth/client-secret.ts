// How the client's secret travels. RFC 6749 obliges a provider to take only Basic, yet some take only the body.
import type { CustomFetch } from 'openid-client';
import type { LoginOptions } from './options.js';
import type { Provider } from './provider.js';

type Init = Parameters<CustomFetch>[1];

/** Sends a token request that has the secret in its body, in the way that the provider takes. */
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
