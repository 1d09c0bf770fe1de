// Other users of the machine stay out. The other user here is `nobody`, in processes that the tests start.
import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, SITE, waitFor } from '../support/process.js';
import { startVite } from '../support/vite.js';
import { helloQuery, QUIT, rawRequest, wireLine, wireTab } from '../support/wire.js';

test.skip(
  process.platform !== 'linux' || process.getuid() !== 0,
  'Only root, on Linux, can be another user.',
);

const NOBODY = 65_534;
const pathOf = (url) => url.slice(url.indexOf('/', 8));
const asNobody = (run, code) => run.node(['-e', `process.setuid(${NOBODY}); ${code}`]);

/** Whatever goes to the returned port reaches the app on a connection of the other user's. */
async function forwardOf(run, app, host = '127.0.0.1') {
  const forward = asNobody(
    run,
    `const server = net.createServer((near) => stream.pipeline(near, net.connect(${app.port}, '${host}'), near, () => {}))
      .listen(0, '127.0.0.1', () => console.log(JSON.stringify({ event: 'port', port: server.address().port })))`,
  );
  return (await forward.event('port')).port;
}

/** Sends a request and closes at once, while the app is stopped, so that the system no longer says whose it was. */
async function sendAndGo(run, app, request, how = 'end') {
  const code = `const socket = net.connect(${app.port}, '127.0.0.1', () =>
    socket.write(${JSON.stringify(request)}, () => socket.${how === 'end' ? 'destroy' : 'resetAndDestroy'}()))`;
  await asNobody(run, code).ended();
}

const postOf = (app, path, cookie = '') =>
  `POST ${path} HTTP/1.1\r\nHost: 127.0.0.1:${app.port}\r\nOrigin: ${app.origin}\r\nCookie: ${cookie}\r\nContent-Length: 0\r\n\r\n`;

const cookieIn = async (context) =>
  (await context.cookies()).map(({ name, value }) => `${name}=${value}`).join('; ');

for (const [entry, start] of Object.entries({
  launch: (run) => run.app(),
  'a wrapped command': (run) => run.serve(['--', ...backend()]),
})) {
  test(`the cookie that another user’s server is sent does not let that user in, under ${entry}`, async ({
    run,
    context,
  }) => {
    const app = await start(run);
    await openTab(context, app.url);
    const theirs = asNobody(
      run,
      `const say = (fields) => console.log(JSON.stringify({ event: 'seen', ...fields }));
      const server = http.createServer((req, res) => res.end(say({ cookie: req.headers.cookie })))
        .listen(0, '127.0.0.1', () => say({ port: server.address().port }))`,
    );
    await (await context.newPage()).goto(`http://127.0.0.1:${(await theirs.event('seen')).port}/`);
    const { cookie } = await theirs.until(() => theirs.all('seen')[1]);
    expect(cookie).not.toContain(new URL(app.url).searchParams.get('lasttab_token'));

    const port = await forwardOf(run, app);
    const status = async (at, path, value = cookie) =>
      (await rawRequest(at, path, { headers: { cookie: value } })).status;
    expect([
      await status(app.port, '/'),
      await status(port, '/'),
      await status(port, '/?lasttab_token=guess'),
      await status(port, '/', cookie.replace('=own.', `=${NOBODY}.`)),
    ]).toEqual([200, 401, 401, 401]);
    await expect(wireTab(`http://127.0.0.1:${port}/`, { headers: { cookie } })).rejects.toThrow('401');
  });
}

const withBody = (request, body) => request.replace('Length: 0', `Length: ${body.length}`) + body;

for (const how of ['end', 'reset']) {
  test(`nor does closing the connection before the app has looked, by ${how}`, async ({ run, context }) => {
    const app = await run.app();
    await openTab(context, app.url);
    const cookie = await cookieIn(context);
    app.signal('SIGSTOP');
    for (const path of ['/close', `/__lasttab/messages?${helloQuery()}`])
      await sendAndGo(run, app, withBody(postOf(app, path, cookie), QUIT), how);
    app.signal('SIGCONT');
    await expectStays(app);
  });
}

test('a last save still arrives, though its browser has quit while the server was blocked', async ({
  run,
}) => {
  const app = await run.app();
  const tab = await wireTab(app.url);
  const { run: id } = await (await app.fetch('/__lasttab/boot', { method: 'POST' })).json();
  app.signal('SIGSTOP');
  tab.send({ type: 'goodbye', navigating: false });
  const cookie = await app.cookie;
  const message = wireLine({ type: 'send', n: 1, name: 'draft' });
  const ours = postOf(app, `/__lasttab/messages?${helloQuery({ run: id })}`, cookie);
  await sendAndGo(run, app, postOf(app, '/answer?status=204', cookie));
  await sendAndGo(run, app, withBody(ours, message));
  app.signal('SIGCONT');
  expect([await app.ended(), app.all('answered').length, app.all('message').length]).toEqual([
    TAB_CLOSED,
    1,
    1,
  ]);
});

test('another user cannot spend the browser’s token', async ({ run, fakeBrowser }) => {
  const app = await run.serve([SITE], fakeBrowser);
  const ticket = pathOf(await waitFor(() => fakeBrowser.launches()[0]));
  const status = async (port) => (await rawRequest(port, ticket)).status;
  expect([await status(await forwardOf(run, app)), await status(app.port)]).toEqual([401, 303]);
});

test('the printed token lets its holder in as any user, such as a reverse proxy’s', async ({
  run,
  context,
}) => {
  const app = await run.app();
  const page = await openTab(context, app.url.replace(`:${app.port}/`, `:${await forwardOf(run, app)}/`), 2);
  await page.reload();
  await page.evaluate(() => addEventListener('pagehide', () => navigator.sendBeacon('/save?ms=0', 'draft')));
  await page.close();
  expect([await app.ended(), app.all('saved').length]).toEqual([TAB_CLOSED, 1]);
});

test('under sudo, the caller’s browser is the app’s own user', async ({ run, fakeBrowser }) => {
  const app = await run.serve([SITE], { env: { ...fakeBrowser.env, SUDO_UID: `${NOBODY}` } });
  const ticket = pathOf(await waitFor(() => fakeBrowser.launches()[0]));
  expect((await rawRequest(await forwardOf(run, app), ticket)).status).toBe(303);
});

for (const [entry, start, host] of [
  ['attach', ({ run }) => run.app({ entry: 'express', input: 'private' })],
  ['the Vite plugin', (tools) => startVite(tools)],
  ['the Vite plugin on IPv6', (tools) => startVite(tools, { host: '::1' }), '::1'],
]) {
  test(`under ${entry}, another user reads and stops nothing, until given the token that is printed`, async ({
    run,
    folder,
    context,
  }) => {
    const app = await start({ run, folder });
    const own = await openTab(context, app.url);
    const port = await forwardOf(run, app, host);
    const headers = { origin: `http://127.0.0.1:${port}`, 'sec-fetch-site': 'same-origin' };
    const ask = (method, route) => rawRequest(port, `/__lasttab/${route}`, { method, headers });
    expect((await ask('GET', 'client.js')).text).not.toMatch(/startedAt|private/);
    expect([(await ask('POST', 'boot')).status, (await ask('POST', `quit?${helloQuery()}`)).status]).toEqual([
      401, 401,
    ]);
    await expect(wireTab(`http://127.0.0.1:${port}/`)).rejects.toThrow('401');

    const [, entrance] = await app.until(() =>
      /If that is your own browser, open ([^\s"]+)/.exec(app.stdout + app.stderr),
    );
    expect(new URL(entrance).origin).toBe(app.origin);
    const theirs = await openTab(context, `http://127.0.0.1:${port}${pathOf(entrance)}`);
    await Promise.all([own.close(), theirs.close()]);
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}

test('under attach, a request whose sender has gone stops nothing', async ({ run, context }) => {
  const app = await run.app({ entry: 'express' });
  await (await openTab(context, app.url)).reload();
  app.signal('SIGSTOP');
  await sendAndGo(run, app, withBody(postOf(app, `/__lasttab/messages?${helloQuery()}`), QUIT));
  app.signal('SIGCONT');
  await expectStays(app);
});

for (const [entry, start] of Object.entries({
  attach: ({ run }) => run.app({ entry: 'express', allowHosts: ['app.example'] }),
  'the Vite plugin': (tools) => startVite(tools, { config: { server: { allowedHosts: ['app.example'] } } }),
})) {
  test(`under ${entry}, a reverse proxy for an allowed host needs no token`, async ({ run, folder }) => {
    const app = await start({ run, folder });
    const headers = { host: 'app.example', origin: 'https://app.example' };
    await (await wireTab(`http://127.0.0.1:${await forwardOf(run, app)}/`, { headers })).leave();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  });
}
