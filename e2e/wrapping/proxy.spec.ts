// What passes between the browser and a wrapped command.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createHttpsServer } from 'node:https';
import { createSecureContext } from 'node:tls';
import { WebSocket, WebSocketServer } from 'ws';
import { makeCertificate } from '../support/certificate.js';
import { test as base, connected, expect, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { backend, CLI, sleep, sparePort } from '../support/process.js';
import { HOT_APP, VITE } from '../support/vite.js';

const test = base.extend({ app: async ({ run }, use) => use(await run.serve(['--', ...backend()])) });

test('cookies, redirects and Origin work, and our secrets stay with us', async ({ app, context }) => {
  const page = await openTab(context, app.url);
  await page.goto(`${app.origin}/cookie`);
  expect(page.url()).toBe(`${app.origin}/?back#top`);
  const token = new URL(app.url).search;
  const seen = await page.evaluate(
    async (query) => (await fetch(`/seen${query}`, { method: 'POST' })).json(),
    token,
  );
  expect(seen.headers).toMatchObject({
    cookie: 'a=1; b=2',
    origin: app.origin,
    host: new URL(app.origin).host,
    referer: `${app.origin}/?back`,
  });
  expect(JSON.stringify(seen)).not.toContain('lasttab_');
});

test('its own WebSocket and event stream pass, and delay nothing', async ({ app, context }) => {
  const page = await openTab(context, app.url);
  const heard = await page.evaluate(() => {
    const next = (source) =>
      new Promise((resolve) => source.addEventListener('message', ({ data }) => resolve(data)));
    const socket = new WebSocket('/chat');
    socket.onopen = () => socket.send('echo');
    return Promise.all([next(socket), next(new EventSource('/events'))]);
  });
  expect(heard).toEqual(['echo', 'first']);
  await page.evaluate(() => lasttab.quit());
  expect(await app.ended()).toEqual({ code: 0, reason: 'quit' });
});

test('an upload arrives whole, and a response that is cut short does not pass for whole', async ({ app }) => {
  const body = randomBytes(30_000_000);
  expect(await (await app.fetch('/upload', { method: 'POST', body })).text()).toBe(
    createHash('sha1').update(body).digest('hex'),
  );
  await expect(app.fetch('/cut').then((response) => response.text())).rejects.toThrow();
});

test('a compressed page under a nonce policy gets the client, and keeps its policy', async ({
  app,
  context,
}) => {
  const page = await openTab(context, app.url);
  await page.goto(`${app.origin}/strict`);
  await connected(page, 2);
  expect(await page.evaluate(() => [window.allowed, window.forbidden])).toEqual([true, undefined]);
});

test('while it restarts, a page that retries holds the app', async ({ app, context }) => {
  const page = await openTab(context, app.url);
  await app.fetch('/pause');
  await page.reload();
  await expect(page).toHaveTitle('Waiting for the app');
  await page.waitForEvent('load');
  process.kill((await app.event('backend')).pids[0], 'SIGUSR2');
  await expect(page).toHaveTitle('backend');
  await connected(page);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('lasttab -- npm run dev carries Vite’s hot updates', async ({ run, folder, context }) => {
  const dev = `"${process.execPath}" "${VITE}" --port ${await sparePort()}`;
  folder.write({ ...HOT_APP, 'package.json': JSON.stringify({ scripts: { dev } }) });
  const app = await run.serve(['--', 'npm', 'run', 'dev'], { cwd: folder.path, env: { FORCE_COLOR: '1' } });
  const page = await context.newPage();
  const sockets = [];
  page.on('websocket', (socket) => sockets.push(new URL(socket.url()).port));
  await Promise.all([
    page.waitForEvent('console', (line) => line.text() === '[vite] connected.'),
    page.goto(app.url),
  ]);
  await expect(page.locator('p')).toHaveText('one');
  folder.edit('word.js', "export default 'two';");
  await expect(page.locator('p')).toHaveText('one two');
  expect(sockets).toEqual([`${app.port}`, `${app.port}`]);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a server that refuses the browser’s name for it gets its own', async ({ run, serve }) => {
  const port = await serve((req, res) => {
    res.writeHead(req.headers.host === `localhost:${port}` ? 200 : 400).end(`${req.headers.origin}`);
  });
  const app = await run.serve(['--target', `localhost:${port}`]);
  const response = await app.fetch('/', { method: 'POST' });
  expect([response.status, await response.text()]).toEqual([200, `http://localhost:${port}`]);
});

test('what a browser would take is passed on, and any other failure is named', async ({ app, context }) => {
  const page = await openTab(context, app.url);
  for (const path of ['/long-headers', '/careless'])
    expect(await (await page.goto(app.origin + path)).text()).toBe('shown');
  for (const [path, cause] of [
    ['/longer-headers', 'more headers than a browser takes'],
    ['/not-http', 'did not answer in HTTP'],
    ['/dropped', 'closed the connection with no answer'],
  ]) {
    expect((await page.goto(app.origin + path)).status()).toBe(502);
    await expect(page.locator('p')).toContainText(cause);
    await app.until(() => app.stderr.includes(cause));
  }
});

test('a read is repeated on a connection that turns out dead, and a change never meets one', async ({
  run,
  serve,
}) => {
  const seen = [];
  const used = new WeakSet();
  const port = await serve((req, res) => {
    if (req.url === '/') seen.push(`${req.method} ${used.has(req.socket) ? 'dead' : 'answered'}`);
    if (used.has(req.socket)) return res.destroy();
    used.add(req.socket);
    res.end();
  });
  const app = await run.serve(['--target', `127.0.0.1:${port}`]);
  for (const method of ['GET', 'POST', 'DELETE', 'GET'])
    expect((await app.fetch('/', { method })).status).toBe(200);
  expect(seen).toEqual(['GET answered', 'POST answered', 'DELETE answered', 'GET dead', 'GET answered']);
});

test('the bytes of a header pass unchanged', async ({ run, serve }) => {
  const name = Buffer.from('é€').toString('latin1');
  const port = await serve((req, res) =>
    res.setHeader('x-name', name).setHeader('x-seen', `${req.headers['content-disposition']}`).end(),
  );
  const app = await run.serve(['--target', `127.0.0.1:${port}`]);
  for (const method of ['GET', 'POST']) {
    const { headers } = await app.fetch('/', {
      method,
      body: method === 'POST' ? 'a' : undefined,
      headers: { 'content-length': method === 'POST' ? '1' : '0', 'content-disposition': name },
    });
    expect([headers.get('x-name'), headers.get('x-seen')]).toEqual([name, name]);
  }
});

const socketThrough = (app) => new WebSocket(`ws://127.0.0.1:${app.port}/kernel`, { origin: app.origin });

test('a socket gets the same Host as its page, and a refusal is passed on', async ({ run, serve }) => {
  const server = createServer((req, res) => res.end(req.headers.host));
  new WebSocketServer({ server, path: '/kernel' }).on('connection', (socket, req) =>
    socket.send(req.headers.host),
  );
  const app = await run.serve(['--no-auth', '--target', `127.0.0.1:${await serve(server)}`]);
  expect(`${await once(socketThrough(app), 'message')}`).toBe(`${await (await app.fetch('/')).text()},false`);
  const refused = new WebSocket(`ws://127.0.0.1:${app.port}/other`, { origin: app.origin });
  await expect(once(refused, 'open')).rejects.toThrow('400');
});

test('an https server that goes by its name serves pages and sockets', async ({ run, serve, folder }) => {
  const context = createSecureContext(makeCertificate(folder));
  const server = createHttpsServer(
    { SNICallback: (name, done) => done(null, name === 'localhost' ? context : undefined) },
    (_req, res) => res.end('page'),
  );
  new WebSocketServer({ server }).on('connection', (socket) => socket.send('socket'));
  const app = await run.serve(['--no-auth', '--target', `https://localhost:${await serve(server)}`]);
  const [heard] = await once(socketThrough(app), 'message');
  expect([await (await app.fetch('/')).text(), `${heard}`]).toEqual(['page', 'socket']);
});

test('links that spell out the server’s own port stay with us, and text does not change', async ({
  run,
  serve,
  context,
}) => {
  const port = await serve(async (req, res) => {
    const own = `http://localhost:${port}`;
    const html = `<!doctype html><link rel="stylesheet" href="${own}/a.css"><a id="written" href=${own}/one>${own}</a>
      <a id="sign-in" href="https://example.test/?redirect_uri=${own}/">in</a><a id="made">made</a>
      <script>made.href = '${own}' + '/two'; go = () => location.assign('${own}/three')</script>`;
    res.setHeader('content-type', req.url.endsWith('css') ? 'text/css' : 'text/html');
    // In pieces, which end anywhere.
    for (const piece of html.match(/.{1,7}/gs)) await sleep(1, res.write(piece));
    res.end();
  });
  const app = await run.serve(['--target', `localhost:${port}`]);
  const page = await context.newPage();
  const origins = new Set();
  page.on('request', (request) => origins.add(new URL(request.url()).origin));
  await page.goto(app.url);
  await expect(page.locator('#written')).toHaveText(`http://localhost:${port}`);
  await expect(page.locator('#sign-in')).toHaveAttribute(
    'href',
    `https://example.test/?redirect_uri=http://localhost:${port}/`,
  );
  for (const [path, act] of Object.entries({ one: 'written.click()', two: 'made.click()', three: 'go()' })) {
    await page.evaluate(act);
    await page.waitForURL(`${app.origin}/${path}`);
  }
  await connected(page);
  await page.close();
  expect([await app.ended(), [...origins]]).toEqual([TAB_CLOSED, [app.origin]]);
});

test('a command waits for a slow reader of its output, and is still stopped', async ({ run, folder }) => {
  const cwd = folder.write({
    'log.cjs': `const { writeFileSync } = require('fs');
      const line = Buffer.alloc(65536, 'log\\n');
      let written = 0;
      const more = () => process.stdout.write(line, () => { writeFileSync('count', String(written += line.length)); if (written < 1e8) more(); });
      writeFileSync('parent', String(process.ppid));
      more();
      setTimeout(() => {}, 60_000);`,
    count: '0',
  });
  const shell = run.any(
    'sh',
    ['-c', 'exec 3<&0; "$0" "$1" --port 0 -- "$0" log.cjs | (read _ <&3; wc -c)', process.execPath, CLI],
    { cwd, stdin: 'pipe' },
  );
  await expect.poll(() => Number(folder.read('count'))).toBeGreaterThan(0);
  await sleep(1500);
  expect(Number(folder.read('count'))).toBeLessThan(5e6);
  process.kill(Number(folder.read('parent')), 'SIGTERM');
  shell.child.stdin.end('read\n');
  await shell.ended();
  expect([Number(shell.stdout) > 0, shell.stderr]).toEqual([true, '']);
});
