// Which of a command's servers is shown.
import { copyFileSync } from 'node:fs';
import { join } from 'node:path';
import { connected, expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, sparePort } from '../support/process.js';
import { wrap } from '../support/wrapped.js';

const OTHERS = {
  'a JSON API': `answer('application/json', '{}')`,
  'an API with no front page': `answer('text/html', '<!doctype html><pre>Cannot GET /</pre>', 404)`,
  'an API that says hello': `answer('text/html', 'Hello')`,
  'a database': `net.createServer((socket) => socket.on('error', () => {}).end('-ERR unknown command\\r\\n'))`,
};

for (const [other, make] of Object.entries(OTHERS)) {
  test(`a page is preferred to ${other} that answers first`, async ({ run, context }) => {
    const app = await wrap(
      run,
      `${make}.listen({port}, '127.0.0.1'); setTimeout(() => start(page('front'), 0, '/#key=abc'), 300)`,
    );
    const page = await openTab(context, app.url);
    expect([await page.title(), new URL(page.url()).hash]).toEqual(['front', '#key=abc']);
    await app.until(() => /Showing 127.0.0.1:\d+, and not/.test(app.stderr));
  });
}

test('an API alone opens, and a page that comes much later takes its place', async ({ run, context }) => {
  const code = `${OTHERS['an API with no front page']}.listen({port}, '127.0.0.1');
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

for (const [how, flagsFor] of Object.entries({
  'found by its port': () => [],
  'named by --target': (port) => ['--target', `127.0.0.1:${port}`],
})) {
  for (const PORT of [undefined, '4000']) {
    test(`PORT stays ${PORT} for a command that is ${how}`, async ({ run }) => {
      const port = await sparePort();
      const code = `start(page('PORT is ' + process.env.PORT), ${port})`;
      const app = await wrap(run, code, flagsFor(port), { env: { PORT } });
      expect(await (await app.fetch('/')).text()).toContain(`PORT is ${PORT}`);
    });
  }
}

test('env PORT={port} gives a command a free port in that variable', async ({ run }) => {
  const code = `http.createServer((req, res) => res.end('<!doctype html>' + process.env.PORT + ' ' + req.socket.localPort)).listen(process.env.PORT, '127.0.0.1')`;
  const app = await run.serve(['--', 'env', 'PORT={port}', process.execPath, '-e', code]);
  expect(await (await app.fetch('/')).text()).toMatch(/>(\d+) \1$/);
});

for (const [status, isPrinted] of [
  [404, true],
  [404, false],
  [503, true],
]) {
  test(`a ${isPrinted ? 'printed' : 'silent'} site that answers ${status} as it builds then takes the API’s place`, async ({
    run,
    context,
  }) => {
    const code = `let isBuilt = false;
      process.stdin.on('data', () => { isBuilt = true });
      ${OTHERS['an API that says hello']}.listen({port}, '127.0.0.1');
      const site = http.createServer((req, res) => {
        if (!isBuilt) console.log('not yet');
        res.writeHead(isBuilt ? 200 : ${status}, { 'content-type': 'text/html' }).end('<!doctype html><title>front</title>');
      });
      ${isPrinted ? 'start(site, 0)' : `site.listen(0, '127.0.0.1')`}`;
    const app = await wrap(run, code, [], { stdin: 'pipe' });
    const page = await openTab(context, app.url);
    await app.until(() => app.stderr.includes('not yet'));
    await expect(page.locator('body')).toHaveText('Hello');
    app.child.stdin.write('built\n');
    await expect(page).toHaveTitle('front');
  });
}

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

test('a silent server is found by its port, and the other ports are asked once and never shown', async ({
  run,
}) => {
  const code = `const asked = (name, server) => server.on('connection', () => console.log('asked ' + name)).listen(0, '127.0.0.1');
    asked('database', ${OTHERS['a database']});
    asked('debugger', answer('text/html', 'WebSockets request was expected', 400));
    asked('mute', net.createServer((socket) => socket.on('error', () => {})));
    setTimeout(() => page('front').listen(0, '::1'), 3000)`;
  const app = await wrap(run, code);
  expect(await (await app.fetch('/')).text()).toContain('<title>front');
  expect(app.stderr.match(/asked \w+/g).sort()).toEqual(['asked database', 'asked debugger', 'asked mute']);
});

test('an address that is drawn with cursor moves gives its path', async ({ run }) => {
  const code = `const server = page('front').listen(0, '127.0.0.1', () =>
    process.stdout.write('\\x1b[2;1H│http://127.0.0.1:' + server.address().port + '/app#key│\\x1b[3;1Hready'))`;
  expect((await wrap(run, code)).url).toMatch(/\/app\?lasttab_token=[\w-]+#key$/);
});

test('a key that is printed long after the server was found still reaches the tab', async ({
  run,
  context,
}) => {
  const code = `const server = page('front').listen(0, '127.0.0.1');
    process.stdin.on('data', () => console.log('at http://127.0.0.1:' + server.address().port + '/?key=abc'))`;
  const app = await wrap(run, code, [], { stdin: 'pipe' });
  const page = await openTab(context, app.url);
  app.child.stdin.write('now\n');
  await page.waitForURL(`${app.origin}/?key=abc`);
});

test('a silent server that restarts on another port is followed', async ({ run }) => {
  const code = `const first = page('first').listen(0, '127.0.0.1');
    process.stdin.on('data', () => first.close(() => page('second').listen(0, '127.0.0.1')).closeAllConnections())`;
  const app = await wrap(run, code, [], { stdin: 'pipe' });
  app.child.stdin.write('restart\n');
  await expect.poll(async () => (await app.fetch('/')).text()).toContain('<title>second');
});

for (const [who, program, shown] of [
  ['a stranger is named, and not shown', 'other-app', 'own'],
  ['a container’s engine is shown', 'docker-proxy', 'outside'],
]) {
  test(`on {port}, ${who}`, async ({ run, folder }) => {
    const code = `console.log('PORT is {port}');
      process.stdin.on('data', () => require('http').createServer((req, res) => res.end('<!doctype html>own')).listen(0, '127.0.0.1'))`;
    const app = run.cli(['--json', '--port', '0', '--', process.execPath, '-e', code], { stdin: 'pipe' });
    const port = await app.until(() => /^PORT is (\d+)/m.exec(app.stderr)?.[1]);
    // The system knows a program by its file.
    copyFileSync(process.execPath, folder.at(program));
    const outside = `http.createServer((req, res) => res.end('<!doctype html>outside')).listen(${port}, '127.0.0.1')`;
    // A Node that is not in one piece finds its libraries beside its own place.
    run.any(folder.at(program), ['-e', outside], {
      env: { LD_LIBRARY_PATH: join(process.execPath, '../../lib') },
    });
    if (shown === 'own') {
      await app.until(() => app.stderr.includes(`Port ${port} has been taken by other-app (process`));
      app.child.stdin.write('start\n');
    }
    expect(await (await (await app.ready()).fetch('/')).text()).toContain(shown);
  });
}
