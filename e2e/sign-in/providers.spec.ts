// Each provider of the manual's table, as a stand-in shaped by its documentation.
import { inspect } from 'node:util';
import { receiveRedirect, refresh } from 'lasttab/oauth';
import { expect, test } from '../support/fixtures.js';
import { sparePort } from '../support/process.js';
import { CODE, standIn } from '../support/stand-in.js';

const [SECRET, ACCESS, REFRESH] = ['the-client-secret', 'the-access-token', 'the-refresh-token'];
const TOKENS = { access_token: ACCESS, token_type: 'Bearer', expires_in: 3600, refresh_token: REFRESH };
const TENANT = '11111111-2222-3333-4444-555555555555';
const OPENID = '/.well-known/openid-configuration';

const explicit = (at) => ({ authorizationEndpoint: `${at}/authorize`, tokenEndpoint: `${at}/token` });
const published = (at, issuer) => ({
  issuer,
  authorization_endpoint: `${at}/authorize`,
  token_endpoint: `${at}/token`,
});
const exactly = (host, port) => new RegExp(`^http://${host}:${port}/callback$`);

const entra =
  (tenants, claims = { tid: TENANT }, home = undefined) =>
  (at) => ({
    options: {
      issuer: `${home ?? at}/${tenants}/v2.0`,
      scope: 'openid offline_access',
      host: 'localhost',
      path: '/',
    },
    metadata: { [`/${tenants}/v2.0${OPENID}`]: published(at, `${home ?? at}/{tenantid}/v2.0`) },
    accepts: /^http:\/\/localhost:\d+\/$/,
    token: (_form, id) => ({ ...TOKENS, id_token: id({ iss: `${home ?? at}/${TENANT}/v2.0`, ...claims }) }),
  });
const slack = (answer) => (at, port) => ({
  options: { ...explicit(at), host: 'localhost', port },
  accepts: exactly('localhost', port),
  token: () => ({ ok: true, ...answer }),
});
const signed =
  (alg, issuerOf, slash = '') =>
  (at) => ({
    options: { ...explicit(at), issuer: issuerOf(at), scope: 'openid' },
    token: (_form, id) => ({ ...TOKENS, id_token: id({ iss: at + slash }, alg) }),
  });
const asUrl = (at) => new URL(at);

const PROVIDERS = {
  Google: (at) => ({
    options: { issuer: at, clientSecret: SECRET, scope: 'openid email' },
    metadata: { [OPENID]: published(at, at) },
    accepts: exactly('127.0.0.1', '\\d+'),
    // It sends no new refresh token.
    token: (form, id) =>
      form.client_secret === SECRET
        ? { ...TOKENS, refresh_token: form.code && REFRESH, id_token: id({ iss: at }) }
        : { status: 401, error: 'invalid_client' },
  }),
  GitHub: (at) => ({
    options: { ...explicit(at), clientSecret: SECRET, scope: 'read:user' },
    accepts: exactly('127.0.0.1', '\\d+'),
    adds: { iss: `${at}/login/oauth` },
    token: () => ({ ...TOKENS, token_type: 'bearer', scope: 'read:user' }),
  }),
  'Entra’s /common': entra('common'),
  'Entra’s /organizations': entra('organizations'),
  Auth0: (at, port) => ({
    options: {
      issuer: `${at}/`,
      scope: 'openid offline_access',
      port,
      params: { audience: 'https://api.test' },
    },
    metadata: { [OPENID]: published(at, `${at}/`) },
    accepts: exactly('127.0.0.1', port),
    token: (_form, id) => ({ ...TOKENS, id_token: id({ iss: `${at}/` }) }),
  }),
  Okta: (at, port) => ({
    options: { issuer: `${at}/oauth2/default`, scope: 'openid offline_access', host: 'localhost', port },
    metadata: { [`/oauth2/default${OPENID}`]: published(at, `${at}/oauth2/default`) },
    accepts: exactly('localhost', port),
    token: (_form, id) => ({ ...TOKENS, id_token: id({ iss: `${at}/oauth2/default` }) }),
  }),
  'Slack, for a bot': slack({ ...TOKENS, token_type: 'bot', authed_user: { id: 'U1' } }),
  'Slack, for a user': slack({ authed_user: { id: 'U1', ...TOKENS, token_type: 'user' } }),
  'an MCP server': (at) => ({
    options: { issuer: `${at}/tenant`, params: { resource: 'https://mcp.test/mcp', prompt: 'consent' } },
    metadata: { '/.well-known/oauth-authorization-server/tenant': published(at, `${at}/tenant`) },
    token: ({ resource, prompt }) =>
      resource === 'https://mcp.test/mcp' && !prompt ? TOKENS : { status: 400, error: 'invalid_target' },
  }),
  'explicit endpoints with ES256': signed('ES256', String),
  'explicit endpoints with HS256': signed('HS256', String),
  'an issuer given as a URL': signed('RS256', asUrl),
  'an issuer given as a URL, whose name ends in a slash': signed('RS256', asUrl, '/'),
  'an issuer given as a URL, which names itself in the redirect': (at) => ({
    ...signed('RS256', asUrl)(at),
    adds: { iss: at },
  }),
};

for (const [name, shape] of Object.entries(PROVIDERS)) {
  test(`signs in to ${name}, and refreshes`, async ({ serve }) => {
    const port = await sparePort();
    const { signIn, options, asked } = await standIn(serve, (at) => shape(at, port));
    const { outcome, page } = await signIn();
    const type = /for a (bot|user)/.exec(name)?.[1] ?? 'bearer';
    const expected = { access_token: ACCESS, refresh_token: REFRESH, token_type: type };
    expect(outcome).toMatchObject(expected);
    expect(page).toContain('You are signed in');
    expect(asked.authorize).toMatchObject(options.params ?? {});
    expect(await refresh(options, REFRESH)).toMatchObject(expected);
    expect(asked.tokens).toMatchObject([
      { code: CODE },
      { grant_type: 'refresh_token', refresh_token: REFRESH },
    ]);
  });
}

test('signs in at Entra’s own address, which is answered here', async ({ serve, cleanUp }) => {
  const home = 'https://login.microsoftonline.com';
  const { origin, signIn } = await standIn(serve, entra('common', undefined, home));
  const { fetch } = globalThis;
  cleanUp(() => Object.assign(globalThis, { fetch }));
  globalThis.fetch = (url, init) => fetch(`${url}`.replace(home, origin), init);
  expect((await signIn()).outcome).toMatchObject({ access_token: ACCESS });
});

function expectNoSecret(...shown) {
  for (const secret of [SECRET, ACCESS, REFRESH, CODE])
    expect(inspect(shown, { depth: 9 })).not.toContain(secret);
}

for (const [what, shape] of Object.entries({
  'a token from another tenant than its own': entra('common', { tid: 'another' }),
  'a token with no tenant': entra('common', {}),
  'a token for another client': entra('common', { tid: TENANT, aud: 'another' }),
  'a token with another nonce': entra('common', { tid: TENANT, nonce: 'another' }),
  'a template from another host': (at) => ({
    ...entra('common')(at),
    metadata: { [`/common/v2.0${OPENID}`]: published(at, 'https://other.test/{tenantid}/v2.0') },
  }),
  'an unsigned token': signed('none', String),
  'another issuer': signed('RS256', asUrl, '/other'),
  'a slash that a string does not have': signed('RS256', String, '/'),
  'a type of token that nobody documents': (at) => ({
    options: explicit(at),
    token: () => ({ ...TOKENS, token_type: 'mac' }),
  }),
  'a failure with no error in it': (at) => ({
    options: explicit(at),
    token: () => ({ ...TOKENS, status: 502 }),
  }),
})) {
  test(`${what} is refused`, async ({ serve }) => {
    const { outcome, page } = await (await standIn(serve, shape)).signIn();
    expect(outcome.code).toBe('oauth-failed');
    expectNoSecret(outcome, page);
  });
}

const said = (form) => `Wrong: ${form.code ?? form.refresh_token}, ${form.client_secret}`;
const failure = (form) => ({ error: 'bad_code', error_description: said(form) });

for (const [how, token] of Object.entries({
  'with status 200': failure,
  'with ok: false': (form) => ({ ok: false, ...failure(form) }),
  'with status 401 and a challenge': (form) => ({
    status: 401,
    headers: { 'www-authenticate': 'Basic realm="x"' },
    ...failure(form),
  }),
  'in a challenge alone': (form) => ({
    status: 401,
    headers: { 'www-authenticate': `Basic error="bad_code", error_description="${said(form)}"` },
  }),
  'with status 500': (form) => ({ status: 500, ...failure(form) }),
})) {
  test(`an error ${how} is the provider’s, without the secrets that it quotes`, async ({ serve }) => {
    const { signIn, options } = await standIn(serve, (at) => ({
      options: { ...explicit(at), clientSecret: SECRET },
      token,
    }));
    const { outcome, page } = await signIn();
    const errors = [outcome, await refresh(options, REFRESH).catch((error) => error)];
    for (const error of errors)
      expect(error).toMatchObject({ error: 'bad_code', description: 'Wrong: [hidden], [hidden]' });
    expect(errors.map(({ code }) => code)).toEqual([
      how.includes('500') ? 'oauth-failed' : 'oauth-denied',
      'oauth-failed',
    ]);
    expect(page).toContain('bad_code');
    expectNoSecret(errors, page);
  });
}

test('refresh names a wrong argument, without quoting it', async () => {
  const options = { clientId: 'cli', issuer: 'http://127.0.0.1:1' };
  for (const args of [
    [options],
    [REFRESH, options],
    [options, [REFRESH]],
    [{ ...options, clientSecret: [SECRET] }, REFRESH],
  ]) {
    const error = await refresh(...args).catch((error) => error);
    expect(error.code).toBe('invalid-option');
    expectNoSecret(error);
  }
});

test('for a refresh, only a dead grant is a denial', async ({ serve }) => {
  for (const [status, error, code] of [
    [400, 'invalid_grant', 'oauth-denied'],
    [400, 'interaction_required', 'oauth-denied'],
    [200, 'bad_refresh_token', 'oauth-denied'],
    [200, 'invalid_refresh_token', 'oauth-denied'],
    [400, 'temporarily_unavailable', 'oauth-failed'],
    [200, 'ratelimited', 'oauth-failed'],
    [429, 'access_denied', 'oauth-failed'],
    [503, 'invalid_grant', 'oauth-failed'],
    [401, 'invalid_client', 'oauth-failed'],
  ]) {
    const { options } = await standIn(serve, (at) => ({
      options: explicit(at),
      token: () => ({ status, error }),
    }));
    expect(await refresh(options, REFRESH).catch((thrown) => thrown), error).toMatchObject({ code, error });
  }
});

const BASIC = `Basic ${btoa(`cli:${SECRET}`)}`;
const discovered = (more) => (at) => ({
  options: { issuer: at },
  metadata: { [OPENID]: { ...published(at, at), ...more } },
});

for (const [how, shape, requests] of [
  ['that says so', discovered({ token_endpoint_auth_methods_supported: ['client_secret_basic'] }), 2],
  ['that leaves it to the default', discovered({}), 4],
  ['by explicit endpoints', (at) => ({ options: explicit(at) }), 4],
]) {
  test(`a provider that takes only Basic, ${how}`, async ({ serve }) => {
    const { signIn, options, asked } = await standIn(serve, (at) => ({
      ...shape(at),
      options: { ...shape(at).options, clientSecret: SECRET },
      token: (form, _id, { authorization }) =>
        authorization === BASIC && !form.client_secret ? TOKENS : { status: 401, error: 'invalid_client' },
    }));
    for (const tokens of [(await signIn()).outcome, await refresh(options, REFRESH)])
      expect(tokens.access_token).toBe(ACCESS);
    expect(asked.tokens).toHaveLength(requests);
  });
}

test('discovery tries each address of MCP’s authorization spec, and checks the issuer', async ({ serve }) => {
  for (const path of [
    `/tenant${OPENID}`,
    '/.well-known/oauth-authorization-server/tenant',
    `${OPENID}/tenant`,
  ]) {
    const answers = [];
    for (const tenant of ['tenant', 'another']) {
      const { signIn } = await standIn(serve, (at) => ({
        options: { issuer: `${at}/tenant` },
        metadata: { [path]: published(at, `${at}/${tenant}`) },
        token: () => TOKENS,
      }));
      const { outcome } = await signIn();
      answers.push(outcome.access_token ?? outcome.code);
    }
    expect(answers, path).toEqual([ACCESS, 'oauth-failed']);
  }
});

test('other apps’ cookies do not keep the answer from the callback', async () => {
  const headers = { cookie: `other=${'x'.repeat(200_000)}` };
  const { params } = await receiveRedirect({
    open: false,
    authorizationUrl: ({ redirectUri, state }) => `${redirectUri}?code=${CODE}&state=${state}`,
    onUrl: ({ url }) => fetch(url, { headers }),
  });
  expect(params.get('code')).toBe(CODE);
});
