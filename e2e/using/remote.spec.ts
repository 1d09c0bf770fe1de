// No browser at hand, or a browser on another machine.
import { createServer } from 'node:https';
import { createProxyServer } from 'httpxy';
import { makeCertificate } from '../support/certificate.js';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { SITE, waitFor } from '../support/process.js';
import { forwardTo, wireTab } from '../support/wire.js';

const SSH = { BROWSER: '', SSH_CONNECTION: '192.0.2.1 50000 192.0.2.7 2222', USER: 'me' };

test.use({ ignoreHTTPSErrors: true });

/** The `open` package brings its own xdg-open, which runs `exo-open` there. */
const onXfce = (folder) => ({ XDG_CURRENT_DESKTOP: 'XFCE', PATH: `${folder.at('bin')}:${process.env.PATH}` });

test('with a display, the desktop’s opener gets the address', async ({ run, folder, fakeBrowser }) => {
  folder.write({ 'bin/exo-open': folder.read('bin/browser') });
  const app = await run.serve([SITE], { env: { BROWSER: '', DISPLAY: ':9', ...onXfce(folder) } });
  await expect.poll(() => fakeBrowser.launches().at(-1)).toContain(`${app.origin}/?lasttab_token=`);
});

test('a program in the current folder is not taken for the browser', async ({ run, folder, fakeBrowser }) => {
  const cwd = folder.write({ planted: folder.read('bin/browser') });
  const app = await run.serve([SITE], { cwd, env: { BROWSER: 'planted', PATH: `:${process.env.PATH}` } });
  await app.until(() => app.stderr.includes('"planted" is not installed'));
  expect(fakeBrowser.launches()).toEqual([]);
});

for (const [where, env, why] of [
  ['over SSH', { ...SSH, DISPLAY: ':9' }, 'this is an SSH session'],
  ['with no display', { BROWSER: '' }, 'there is no display'],
  ['with a text browser', { BROWSER: 'lynx' }, 'a text browser cannot'],
]) {
  test(`${where}, nothing is started and the server waits`, async ({ run, folder, fakeBrowser }) => {
    folder.write({ 'bin/exo-open': folder.read('bin/browser'), 'bin/lynx': folder.read('bin/browser') });
    const app = await run.serve([SITE], { env: { ...env, ...onXfce(folder) } });
    await app.until(
      () => app.stderr.includes(why) && app.stderr.includes(`ssh -L ${app.port}:127.0.0.1:${app.port} `),
    );
    await expectStays(app);
    expect(fakeBrowser.launches()).toEqual([]);
  });
}

test('--window falls back to a tab, with a note', async ({ run, fakeBrowser }) => {
  const app = await run.serve([SITE, '--window'], fakeBrowser);
  await app.until(() => app.stderr.includes('this is an ordinary tab'));
  expect(await waitFor(() => fakeBrowser.launches()[0])).toMatch(/^http:/);
});

test('over SSH it prints the forward, works on another local port, and waits out a drop', async ({
  run,
  context,
  serve,
}) => {
  const app = await run.serve([SITE], { env: SSH });
  await app.until(() => app.stderr.includes(`ssh -L ${app.port}:127.0.0.1:${app.port} -p 2222 me@192.0.2.7`));
  const forward = forwardTo(app.port);
  const page = await openTab(
    context,
    app.url.replace(`127.0.0.1:${app.port}`, `localhost:${await serve(forward)}`),
    2,
  );

  forward.down = true;
  forward.closeAllConnections();
  expect(await app.event('waiting', { for: 'lost' })).toMatchObject({ ms: expect.closeTo(60_000, -4) });
  await expectStays(app, 6000);
  forward.down = false;
  await connected(page, 2);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

// Browsers send every name under .localhost to loopback.
for (const changeOrigin of [false, true]) {
  test(`an https forwarding host that ${changeOrigin ? 'rewrites' : 'keeps'} Host works once it is named`, async ({
    run,
    folder,
    context,
    serve,
  }) => {
    const front = createServer(makeCertificate(folder));
    const host = `app.localhost:${await serve(front)}`;
    const app = await run.serve([SITE, '--allow-host', host]);
    const proxy = createProxyServer({ target: app.origin, changeOrigin, xfwd: true });
    front.on('request', (req, res) => proxy.web(req, res).catch(() => res.destroy()));
    front.on('upgrade', (req, socket, head) => proxy.ws(req, socket, {}, head).catch(() => socket.destroy()));

    const url = await app.until(() => /https:\S+(?=\n)/.exec(app.stderr)?.[0]);
    const page = await context.newPage();
    expect((await page.goto(`https://${host}/`)).status()).toBe(401);
    await page.goto(url);
    await connected(page, 2);
    expect(await context.cookies()).toMatchObject([{ secure: true }]);
    for (const origin of ['https://other.localhost', `http://${host}`]) {
      await expect(wireTab(app.url, { headers: { origin } })).rejects.toThrow('403');
    }
    await page.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('Chrome from Flathub is found, and gives a plain window in place of a standalone one', async ({
  run,
  folder,
  fakeBrowser,
}) => {
  folder.write({ '.data/flatpak/exports/bin/com.google.Chrome': folder.read('bin/browser') });
  const app = await run.serve([SITE, '--standalone'], { env: { BROWSER: '', DISPLAY: ':99', PATH: '' } });
  await expect.poll(fakeBrowser.launches).toEqual([expect.stringMatching(/^--app=\S+$/)]);
  await app.until(() => app.stderr.includes('cannot be standalone, as a browser from Flatpak'));
});

test('a window’s first address leads only into the app', async ({ run }) => {
  const app = await run.serve([SITE]);
  for (const [to, location] of [
    ['/a?b=%20', '/a?b=%20'],
    ['//example.test/a', '/a'],
    ['/.//example.test', '/example.test'],
    ['javascript:1', '/'],
  ]) {
    const response = await app.fetch(`/__lasttab/app/any?${new URLSearchParams({ to })}`, {
      redirect: 'manual',
    });
    expect(response.headers.get('location')).toBe(location);
  }
});
