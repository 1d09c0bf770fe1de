import { generateKeyPairSync } from 'node:crypto';
import { createServer } from 'node:http';
import Provider from 'oidc-provider';
import MemoryAdapter from 'oidc-provider/lib/adapters/memory_adapter.js';

/** A real OpenID provider on loopback, with the public client "cli". Its sign-in page has two links. */
export async function startProvider(serve) {
  const server = createServer();
  const issuer = `http://localhost:${await serve(server)}`;
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const client = {
    application_type: 'native',
    redirect_uris: ['http://127.0.0.1/callback', 'http://localhost/callback'],
  };
  const provider = new Provider(issuer, {
    clients: [
      { ...client, client_id: 'cli', token_endpoint_auth_method: 'none' },
      {
        ...client,
        client_id: 'secretive',
        client_secret: 'right',
        token_endpoint_auth_method: 'client_secret_post',
      },
    ],
    // Under its own name, it warns at each start that it is not for production.
    adapter: (model) => new MemoryAdapter(model),
    jwks: { keys: [privateKey.export({ format: 'jwk' })] },
    cookies: { keys: ['test'] },
    features: { devInteractions: { enabled: false } },
    findAccount: (_context, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
    ttl: { AccessToken: 60, Grant: 60, IdToken: 60, Interaction: 60, Session: 60 },
  });

  async function interact(req, res) {
    const choice = req.url.split('?')[1];
    if (!choice) return res.end('<!doctype html><a href="?allow">Allow</a> <a href="?deny">Deny</a>');
    if (choice === 'deny') {
      return provider.interactionFinished(req, res, {
        error: 'access_denied',
        error_description: '<b>Not today</b>',
      });
    }
    const { params } = await provider.interactionDetails(req, res);
    const grant = new provider.Grant({ accountId: 'user', clientId: params.client_id });
    grant.addOIDCScope('openid');
    return provider.interactionFinished(req, res, {
      login: { accountId: 'user' },
      consent: { grantId: await grant.save() },
    });
  }
  const rest = provider.callback();
  server.on('request', (req, res) => (req.url.startsWith('/interaction/') ? interact : rest)(req, res));
  return issuer;
}
