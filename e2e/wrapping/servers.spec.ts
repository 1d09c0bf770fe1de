// Which of a command's servers is shown, and the tabs that the command opens by itself.
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, sparePort, waitFor } from '../support/process.js';

const HELPERS = `const http = require('http'), net = require('net');
const answer = (type, body, status = 200) => http.createServer((req, res) => res.writeHead(status, { 'content-type': type }).end(body));
const page = (title) => answer('text/html', '<!doctype html><link rel="icon" href="data:,"><title>' + title + '</title>');
const start = (server, port, path = '/') => server.listen(port, '127.0.0.1', () => console.log('at http://127.0.0.1:' + server.address().port + path));`;
const OTHERS = {
  'a JSON API': `answer('application/json', '{}')`,
  'an API with no front page': `answer('text/html', '<!doctype html><pre>Cannot GET /</pre>', 404)`,
  'an API that says hello': `answer('text/html', 'Hello')`,
  'a database': `net.createServer((socket) => socket.on('error', () => {}).end('-ERR unknown command\\r\\n'))`,
};

const wrap = (run, code, flags = [], options = {}) =>
  run.serve([...flags, '--', process.execPath, '-e', HELPERS + code], options);

for (const [other, make] of Object.entries(OTHERS)) {
  test(`a page is preferred to ${other} that answers first`, async ({ run, context }) => {
    const app = await wrap(
      run,
      `${make}.listen(process.env.PORT, '127.0.0.1'); setTimeout(() => start(page('front'), 0, '/#key=abc'), 300)`,
    );
    const page = await openTab(context, app.url);
    expect([await page.title(), new URL(page.url()).hash]).toEqual(['front', '#key=abc']);
    await app.until(() => /Showing 127.0.0.1:\d+, and not[\s\S]*PORT=\d+.*--no-port-env/.test(app.stderr));
  });
}

test('an API alone opens, and a page that comes much later takes its place', async ({ run, context }) => {
  const code = `${OTHERS['an API with no front page']}.listen(process.env.PORT, '127.0.0.1');
    process.stdin.on('data', () => start(page('front'), 0, '/app/'))`;
  const app = await wrap(run, code, [], { stdin: 'pipe' });
  const page = await openTab(context, app.url);
  app.child.stdin.write('now\n');
  await expect(page).toHaveTitle('front');
  expect(page.url()).toBe(`${app.origin}/app/`);
});

test('somebody else’s page, which the command only mentions, is not preferred', async ({ run, serve }) => {
  const port = await serve((_req, res) => res.end('<!doctype html><title>stranger</title>'));
  const app = await wrap(
    run,
    `console.log('allowing http://127.0.0.1:${port}'); start(${OTHERS['a JSON API']}, 0)`,
  );
  expect(await (await app.fetch('/')).text()).toBe('{}');
});

test('--no-port-env leaves PORT as it is, and a clash over PORT names that flag', async ({ run }) => {
  const port = await sparePort();
  const code = `console.log('PORT is ' + process.env.PORT); start(page('front'), ${port}).on('listening', () =>
    answer('application/json', '{}').listen(process.env.PORT ?? 0, '127.0.0.1').on('error', (error) => console.log(error.message)))`;
  const clashing = await wrap(run, code, ['--target', `127.0.0.1:${port}`]);
  await clashing.until(() => clashing.stderr.includes(`PORT=${port} for them all: --no-port-env`));
  clashing.signal('SIGTERM');
  await clashing.ended();
  const calm = await wrap(run, code, ['--target', `127.0.0.1:${port}`, '--no-port-env'], {
    env: { PORT: undefined },
  });
  expect([calm.stderr.includes('PORT is undefined'), calm.stderr.includes('--no-port-env')]).toEqual([
    true,
    false,
  ]);
});

test('a server that restarts on another port is followed, and the API beside it is not', async ({
  run,
  context,
}) => {
  const code = `start(${OTHERS['a JSON API']}, 0); const first = start(page('first'), 0);
    process.stdin.on('data', (order) => /stop/.test(order) ? first.close().closeAllConnections() : start(page('second'), 0))`;
  const app = await wrap(run, code, [], { stdin: 'pipe' });
  const page = await openTab(context, app.url);
  app.child.stdin.write('stop\n');
  await expect.poll(async () => (await app.fetch('/')).status).toBe(503);
  await page.reload();
  await expectStays(app, 1500);
  await expect(page).toHaveTitle('Waiting for the app');
  app.child.stdin.write('start\n');
  await expect(page).toHaveTitle('second');
  await connected(page);
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('the terminal says which address counts, and that the origin differs', async ({ run }) => {
  const app = await run.serve(['--', ...backend()]);
  await app.until(() =>
    app.stderr.includes(`Only tabs on 127.0.0.1:${app.port} are counted. That is the page’s origin`),
  );
});

test('Python’s webbrowser opens one tab, ours, and another site opens as it is', async ({
  run,
  folder,
  fakeBrowser,
}) => {
  const cwd = folder.write({
    'index.html': '<!doctype html>',
    'app.py': `import http.server, webbrowser
server = http.server.HTTPServer(('127.0.0.1', 0), http.server.SimpleHTTPRequestHandler)
webbrowser.open('https://example.test/sign-in')
webbrowser.open(f'http://127.0.0.1:{server.server_port}/index.html#key')
server.serve_forever()`,
  });
  const app = await run.serve(['--', 'python3', 'app.py'], { cwd, ...fakeBrowser });
  await waitFor(() => fakeBrowser.launches().length === 2);
  await expectStays(app, 2500);
  expect(fakeBrowser.launches().map((url) => url.replace(/\?[^#]*/, ''))).toEqual([
    'https://example.test/sign-in',
    `${app.origin}/index.html#key`,
  ]);
});

const direct = async (app) => (await (await app.fetch('/seen')).json()).own;

test('a tab on the command’s own address keeps it for as long as its socket is open @slow', async ({
  run,
  context,
}) => {
  const app = await run.serve(['--', ...backend()]);
  const [ours, past] = [await openTab(context, app.url), await context.newPage()];
  const own = await direct(app);
  await past.goto(own);
  await past.evaluate(() => new Promise((onopen) => Object.assign(new WebSocket('/chat'), { onopen })));
  await ours.close();
  expect((await app.event('waiting', { for: 'hold' })).names[0]).toContain(new URL(own).port);
  // Past the 5 s for which Node keeps an idle connection.
  await expectStays(app, 9000);
  await past.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('an idle connection does not keep a server that would never close it @slow', async ({
  run,
  context,
}) => {
  const app = await wrap(run, `start(Object.assign(page('front'), { keepAliveTimeout: 0 }), 0)`);
  const [ours, past] = [await openTab(context, app.url), await context.newPage()];
  await past.goto(/^at (http\S+)/m.exec(app.stderr)[1]);
  await Promise.all([past.close(), ours.close()]);
  expect(await app.ended()).toEqual(TAB_CLOSED);
});

test('a program’s connection to the command is not waited for', async ({ run, context }) => {
  const app = await run.serve(['--', ...backend()]);
  await fetch(`${await direct(app)}/events`);
  await (await openTab(context, app.url)).close();
  expect([await app.ended(), app.all('waiting', { for: 'hold' })]).toEqual([TAB_CLOSED, []]);
});
