import { login, OAuthError, receiveRedirect } from 'lasttab/oauth';
import { test as base, expect } from '../support/fixtures.js';
import { canListen, inRepo, waitFor } from '../support/process.js';
import { startProvider } from '../support/provider.js';
import { rawRequest } from '../support/wire.js';

const test = base.extend({ issuer: async ({ serve }, use) => use(await startProvider(serve)) });

/** Starts a sign-in with no browser. `outcome` is what it resolves or rejects with. */
async function begin(start, options) {
  const seen = {};
  const outcome = start({ open: false, onUrl: (prompt) => Object.assign(seen, prompt), ...options }).catch(
    (error) => error,
  );
  await waitFor(() => seen.url);
  const query = new URL(seen.url).searchParams;
  const redirectUri = query.get('redirect_uri');
  return {
    ...seen,
    outcome,
    query,
    redirectUri,
    state: query.get('state'),
    port: Number(new URL(redirectUri).port),
  };
}

async function choose(page, url, link) {
  await page.goto(url);
  await page.getByRole('link', { name: link }).click();
}

const authorize = (issuer, extra = {}) => ({
  authorizationUrl: ({ redirectUri, state }) =>
    `${issuer}/auth?${new URLSearchParams({ client_id: 'cli', response_type: 'code', scope: 'openid', redirect_uri: redirectUri, state, code_challenge: 'x'.repeat(43), code_challenge_method: 'S256', ...extra })}`,
});
const NOWHERE = authorize('http://127.0.0.1:1');

for (const mode of ['query', 'form_post', 'fragment']) {
  test(`receiveRedirect takes an answer by ${mode}`, async ({ issuer, page }) => {
    const { url, outcome, port, state } = await begin(
      receiveRedirect,
      authorize(issuer, { response_mode: mode }),
    );
    await choose(page, url, 'Allow');
    const { params, redirectUri } = await outcome;
    expect(await canListen(port)).toBe(true);
    expect([params.get('state'), params.get('code'), redirectUri]).toEqual([
      state,
      expect.stringMatching(/.{20}/),
      `http://127.0.0.1:${port}/callback`,
    ]);
    await expect(page.getByRole('heading')).toHaveText('You are signed in');
  });
}

test('login opens the browser, gets tokens, prints nothing and lets the process end', async ({
  issuer,
  page,
  run,
  fakeBrowser,
}) => {
  const code = `import { login } from 'lasttab/oauth';
    console.log((await login({ issuer: '${issuer}', clientId: 'cli', scope: 'openid' })).access_token);`;
  const program = run.node(['--input-type=module', '-e', code], { ...fakeBrowser, cwd: inRepo('') });
  await choose(page, await waitFor(() => fakeBrowser.launches()[0]), 'Allow');
  expect([(await program.ended()).code, program.stderr]).toEqual([0, '']);
  const me = await fetch(`${issuer}/me`, { headers: { authorization: `Bearer ${program.stdout.trim()}` } });
  expect(await me.json()).toEqual({ sub: 'user' });
  await expect(page.getByRole('heading')).toHaveText('You are signed in');
});

test('login works from explicit endpoints, with PKCE', async ({ issuer, page }) => {
  const endpoints = { issuer, authorizationEndpoint: `${issuer}/auth`, tokenEndpoint: `${issuer}/token` };
  const { url, outcome, query } = await begin(login, {
    ...endpoints,
    clientId: 'secretive',
    clientSecret: 'right',
    scope: 'openid',
    host: 'localhost',
  });
  await choose(page, url, 'Allow');
  expect([query.get('code_challenge_method'), await outcome]).toMatchObject([
    'S256',
    { token_type: 'bearer', id_token: expect.any(String) },
  ]);
});

test('a provider with no discovery and no ID token needs only its two endpoints', async ({ serve }) => {
  const port = await serve((_req, res) =>
    res
      .writeHead(200, { 'content-type': 'application/json' })
      .end('{"access_token":"t","token_type":"Bearer"}'),
  );
  const [authorizationEndpoint, tokenEndpoint] = ['auth', 'token'].map(
    (path) => `http://127.0.0.1:${port}/${path}`,
  );
  const { outcome, redirectUri, state } = await begin(login, {
    authorizationEndpoint,
    tokenEndpoint,
    clientId: 'cli',
  });
  await fetch(`${redirectUri}?code=1&state=${state}&iss=elsewhere`);
  expect(await outcome).toEqual({ access_token: 't', token_type: 'bearer' });
});

test('a failed exchange is a failure on the page too, and leaks no code', async ({ issuer, page }) => {
  const { url, outcome } = await begin(login, {
    issuer,
    clientId: 'secretive',
    clientSecret: 'wrong',
    scope: 'openid',
  });
  await choose(page, url, 'Allow');
  await expect(page.getByRole('heading')).toHaveText('The sign-in failed');
  const error = await outcome;
  expect([error.error, error.cause]).toEqual(['invalid_client', undefined]);
  expect(error.stack).not.toContain(new URL(page.url()).searchParams.get('code'));
});

test('a denial rejects with the provider’s error, shown as text', async ({ issuer, page }) => {
  const { url, outcome } = await begin(login, { issuer, clientId: 'cli', scope: 'openid' });
  await choose(page, url, 'Deny');
  expect(await outcome).toBeInstanceOf(OAuthError);
  expect(await outcome).toMatchObject({
    code: 'oauth-denied',
    error: 'access_denied',
    description: '<b>Not today</b>',
  });
  await expect(page.locator('p')).toContainText('<b>Not today</b>');
});

test('a wrong state, a favicon and a repeat are refused, and the wait goes on', async ({ serve }) => {
  const exchanges = [];
  const tokenEndpoint = `http://127.0.0.1:${await serve((_req, res) => exchanges.push(res))}/`;
  const { outcome, port, state } = await begin(login, {
    clientId: 'cli',
    authorizationEndpoint: tokenEndpoint,
    tokenEndpoint,
  });
  const status = async (path, headers) => (await rawRequest(port, path, { headers })).status;
  const answer = `/callback?code=1&state=${state}`;
  expect(await status('/favicon.ico')).toBe(404);
  for (const query of ['code=1', 'code=1&state=wrong', 'error=access_denied', 'state=%'])
    expect(await status(`/callback?${query}`)).toBe(400);
  expect(await status(answer, { host: 'evil.example' })).toBe(403);

  const first = status(answer);
  await waitFor(() => exchanges[0]);
  expect(await status(answer)).toBe(409);
  exchanges[0]
    .writeHead(200, { 'content-type': 'application/json' })
    .end('{"access_token":"t","token_type":"bearer"}');
  expect([await first, (await outcome).access_token, exchanges.length]).toEqual([200, 't', 1]);
});

test('with no browser, the user pastes the address', async ({ issuer, page }) => {
  const { url, opened, outcome, submit, redirectUri } = await begin(login, {
    issuer,
    clientId: 'cli',
    scope: 'openid',
  });
  // As on another machine, where nothing listens on that port: the browser only shows the address.
  await page.goto(url);
  const allowed = await page.request.get(`${page.url()}?allow`, { maxRedirects: 0 });
  const address = (await page.request.get(allowed.headers().location, { maxRedirects: 0 })).headers()
    .location;
  expect(() => submit(`${redirectUri}?code=1&state=old`)).toThrow('Paste the whole address');
  submit(` "${address}"\n`);
  expect([opened, (await outcome).token_type]).toEqual([false, 'bearer']);
  await expect(login({ issuer, clientId: 'cli', open: false })).rejects.toMatchObject({ code: 'no-browser' });
});

test('a timeout and an abort each free the port', async () => {
  const late = await begin(receiveRedirect, { ...NOWHERE, timeout: 100 });
  expect([(await late.outcome).code, await canListen(late.port)]).toEqual(['oauth-timeout', true]);
  const controller = new AbortController();
  const aborted = await begin(receiveRedirect, { ...NOWHERE, signal: controller.signal });
  controller.abort();
  expect([(await aborted.outcome).name, await canListen(aborted.port)]).toEqual(['AbortError', true]);
});

test('localhost listens on IPv4 and IPv6, at the path asked for', async () => {
  const { port, state, outcome } = await begin(receiveRedirect, {
    ...NOWHERE,
    host: 'localhost',
    path: '/a/b',
  });
  expect((await fetch(`http://127.0.0.1:${port}/callback`)).status).toBe(404);
  await fetch(`http://[::1]:${port}/a/b?state=${state}`);
  expect((await outcome).redirectUri).toBe(`http://localhost:${port}/a/b`);
});

test('a busy port, plain http and a failed discovery are clear errors', async ({ serve }) => {
  const port = await serve((_req, res) => res.writeHead(404).end());
  await expect(receiveRedirect({ ...NOWHERE, port })).rejects.toThrow(`Port ${port} is in use`);
  await expect(login({ issuer: 'http://issuer.invalid', clientId: 'cli' })).rejects.toThrow('loopback only');
  await expect(login({ issuer: `http://127.0.0.1:${port}`, clientId: 'cli' })).rejects.toThrow(
    'Could not discover',
  );
});
