// Cloud editors, containers and WSL, each behind a stand-in that does what the real one is documented to do.
import { createServer } from 'node:https';
import { createProxyServer } from 'httpxy';
import { makeCertificate } from '../support/certificate.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, canListen, inRepo, SITE, sparePort, waitFor } from '../support/process.js';
import { forwardTo, rawRequest } from '../support/wire.js';

const OTHER = '127.0.0.2';

test.use({ ignoreHTTPSErrors: true });

/** GitHub's forwarder ends TLS, names itself in X-Forwarded-Host, and turns its own origin into localhost. */
async function codespace({ folder, serve }, port, keepsHost) {
  const front = createServer(makeCertificate(folder));
  // Browsers send every name under .localhost to loopback.
  const domain = `app.localhost:${await serve(front)}`;
  const host = `my-space-${port}.${domain}`;
  const proxy = createProxyServer({ target: `http://127.0.0.1:${port}` });
  const rewrite = (req) => {
    const { headers } = req;
    if (headers.origin === `https://${headers.host}`) headers.origin = `https://localhost:${port}`;
    Object.assign(headers, { 'x-forwarded-host': headers.host, 'x-forwarded-proto': 'https' });
    if (!keepsHost) headers.host = `localhost:${port}`;
    return req;
  };
  front.on('request', (req, res) => proxy.web(rewrite(req), res).catch(() => res.destroy()));
  front.on('upgrade', (req, socket, head) =>
    proxy.ws(rewrite(req), socket, {}, head).catch(() => socket.destroy()),
  );
  const env = {
    CODESPACES: 'true',
    CODESPACE_NAME: 'my-space',
    GITHUB_CODESPACES_PORT_FORWARDING_DOMAIN: domain,
  };
  return { host, env };
}

for (const [what, args, keepsHost] of [
  ['a folder', [SITE], false],
  ['a folder, with Host kept,', [SITE], true],
  ['a command', ['--', ...backend()], false],
]) {
  test(`in a codespace ${what} works with no flag, for its own origin only`, async ({
    run,
    folder,
    serve,
    context,
  }) => {
    const port = await sparePort();
    const { host, env } = await codespace({ folder, serve }, port, keepsHost);
    const app = await run.serve(['--port', `${port}`, ...args], { env });
    const url = await app.until(() => /https:\S+(?=\n)/.exec(app.stderr)?.[0]);
    const page = await openTab(context, url, 2);
    await page.reload();
    await connected(page, 2);
    expect(await page.evaluate(async () => (await fetch('/x', { method: 'POST' })).status)).not.toBe(403);

    const sibling = host.replace(`-${port}.`, '-3000.');
    for (const headers of [
      { origin: `https://localhost:${port}` },
      { origin: `https://localhost:${port}`, 'x-forwarded-host': sibling },
      { origin: 'https://localhost:3000', 'x-forwarded-host': host },
      { origin: `https://${sibling}`, 'x-forwarded-host': host },
      { origin: `https://${sibling}`, host: sibling },
    ]) {
      expect((await rawRequest(port, '/', { method: 'POST', headers })).status).toBe(403);
    }
    await page.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('the Vite plugin knows its codespace too', async ({ run, folder, serve, context }) => {
  const port = await sparePort();
  const { host, env } = await codespace({ folder, serve }, port, false);
  const cwd = folder.write({
    'index.html': '<p>page',
    'vite.config.mjs': `import { lasttab } from '${inRepo('dist/vite.js')}'; export default { plugins: [lasttab()] };`,
  });
  const args = [inRepo('node_modules/vite/bin/vite.js'), '--host', '127.0.0.1', '--port', `${port}`];
  const vite = run.node(args, { cwd, env });
  await vite.until(() => vite.stderr.includes(`https://${host}/`));
  await (await openTab(context, `https://${host}/`, 2)).close();
  expect((await vite.ended()).code).toBe(0);
});

test('--host is reached through a published port, guarded as ever, and found by a second launch', async ({
  run,
  serve,
  context,
}) => {
  const port = await sparePort();
  const start = () => run.serve([SITE, '--host', OTHER, '--port', `${port}`]);
  const app = await start();
  expect([app.origin, await canListen(port)]).toEqual([`http://${OTHER}:${port}`, true]);
  await app.until(() =>
    app.stderr.includes(`${OTHER}:${port}: every user of this machine can connect. The token`),
  );
  const published = await serve(forwardTo(port, OTHER));
  const page = await openTab(context, app.url.replace(`${OTHER}:${port}`, `localhost:${published}`), 2);

  const status = async (headers) => (await rawRequest(published, '/', { headers })).status;
  expect([
    await status({}),
    await status({ host: 'other.test' }),
    await status({ origin: 'http://other.test' }),
  ]).toEqual([401, 403, 403]);
  const second = await start();
  expect([second.url, await second.ended()]).toEqual([app.url, { code: 0, reason: 'already-running' }]);
  await (await openTab(context, second.url)).close();
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('--host with --no-auth says what that means, and a wrong address is refused', async ({ run }) => {
  const app = await run.serve([SITE, '--host', OTHER, '--no-auth', '--quiet']);
  await app.until(() => app.stderr.includes('There is no token, so they can use the app'));
  const wrong = run.cli([SITE, '--host', 'my-box']);
  expect([(await wrong.ended()).code, wrong.stderr]).toEqual([
    2,
    expect.stringContaining('--host must be an IP address'),
  ]);
});

test('in a container the terminal names the flag: at once with no screen, else when no tab comes', async ({
  run,
  context,
}) => {
  const env = { container: 'podman', REMOTE_CONTAINERS: '' };
  const stranded = await run.serve([SITE], { env: { ...env, BROWSER: '' } });
  await stranded.until(() =>
    stranded.stderr.includes(`docker run -p 127.0.0.1:${stranded.port}:${stranded.port}`),
  );
  const [waiting, fixed] = await Promise.all(
    [[], ['--host', OTHER]].map((args) => run.serve([SITE, ...args], { env })),
  );
  await waiting.until(() => waiting.stderr.includes('--host 0.0.0.0'));
  await expectStays(fixed, 1000);
  expect(fixed.stderr).not.toContain('container');
  await (await openTab(context, waiting.url)).close();
  expect(await waiting.ended()).toEqual(TAB_CLOSED);
});

for (const [args, program, start] of [
  [['--browser', 'chrome'], 'Users/Me Too/AppData/Local/Google/Chrome/Application/chrome.exe', 'http:'],
  [['--browser', 'edge'], 'Program Files (x86)/Microsoft/Edge/Application/msedge.exe', 'http:'],
  [['--browser', 'Firefox'], 'Program Files/Mozilla Firefox/firefox.exe', 'http:'],
  [['--window'], 'Program Files (x86)/Microsoft/Edge/Application/msedge.exe', '--app=http:'],
]) {
  test(`in WSL ${args.join(' ')} reaches the Windows side`, async ({ run, folder, fakeBrowser }) => {
    folder.write({ [`c/${program}`]: folder.read('bin/browser') });
    const PATH = ['bin', 'c/WINDOWS/system32', 'c/Users/Me Too/AppData/Local/Microsoft/WindowsApps']
      .map(folder.at)
      .join(':');
    await run.serve([SITE, ...args], { env: { WSL_DISTRO_NAME: 'Debian', BROWSER: '', PATH } });
    expect((await waitFor(() => fakeBrowser.launches()[0])).slice(0, start.length)).toBe(start);
  });
}

test('in WSL a browser that neither side has is named', async ({ run, folder }) => {
  const env = { WSL_DISTRO_NAME: 'Debian', PATH: folder.at('c/Windows/System32') };
  const app = await run.serve([SITE, '--browser', 'brave'], { env });
  await app.until(() => app.stderr.includes('"brave" is not installed'));
});

test('in a container nothing is said while a local tab loads a slow first page', async ({ run, context }) => {
  const app = await run.app({}, { env: { container: 'podman', REMOTE_CONTAINERS: '' } });
  await app.fetch('/delay-pages?ms=6000');
  await openTab(context, app.url);
  expect(app.all('notice')).toEqual([]);
});
