// The tabs that a command opens by itself, and those on its own address.
import { copyFileSync, existsSync } from 'node:fs';
import { expect, expectStays, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import { backend, inRepo, waitFor } from '../support/process.js';
import { wireTab } from '../support/wire.js';
import { wrap } from '../support/wrapped.js';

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

test('a connection that a browser opened ahead, and never used, is not waited for', async ({
  run,
  context,
  folder,
}) => {
  const app = await wrap(
    run,
    `start(Object.assign(page('front'), { keepAliveTimeout: 1, headersTimeout: 0, requestTimeout: 0 }), 0)`,
  );
  const { port } = new URL(/^at (http\S+)/m.exec(app.stderr)[1]);
  // Chromium does so when it likes, so a program of that name stands in for it.
  copyFileSync('/bin/bash', folder.at('chromium'));
  const browser = run.any(
    folder.at('chromium'),
    ['-c', `exec 3<>/dev/tcp/127.0.0.1/${port}; echo open; read _`],
    { stdin: 'pipe' },
  );
  await browser.until(() => browser.stdout.includes('open'));
  await (await openTab(context, app.url)).close();
  expect([await app.ended(), browser.running]).toEqual([TAB_CLOSED, true]);
});

/** The `open` package brings its own xdg-open. As under Turborepo, it gets only a few of the variables. */
const openerUnder = (
  desktop,
) => `(address) => require('child_process').spawn('${inRepo('node_modules/open/xdg-open')}', [address],
  { stdio: 'ignore', env: { PATH: process.env.PATH, HOME: process.cwd(), DISPLAY: ':99', XDG_CURRENT_DESKTOP: '${desktop}' } })`;

for (const desktop of ['GNOME', 'XFCE', 'X-Generic']) {
  test(`a tool with its own xdg-open and no BROWSER gives one tab on ${desktop}`, async ({
    run,
    folder,
    fakeBrowser,
  }) => {
    const real = `#!/bin/sh\ncase "$1" in help|--help) ;; *) echo "real $*" >> '${folder.at('launches')}';; esac`;
    const cwd = folder.write({
      'bin/gio': real,
      'bin/exo-open': real,
      'bin/xdg-mime': '#!/bin/sh\necho default.desktop',
      '.local/share/applications/default.desktop': `[Desktop Entry]\nExec=${folder.at('bin/gio')} %u\n`,
    });
    const code = `const open = ${openerUnder(desktop)};
      console.log('PATH is ' + process.env.PATH);
      const server = page('front').listen(0, '127.0.0.1', () => open('http://localhost:' + server.address().port + "/it's?a=$b"));
      process.stdin.on('data', () => open('mailto:someone@example.test'))`;
    const env = { ...fakeBrowser.env, PATH: `${folder.at('bin')}:${process.env.PATH}` };
    const app = await wrap(run, code, [], { cwd, env, stdin: 'pipe' });
    await expectStays(app, 2500);
    app.child.stdin.write('other\n');
    await waitFor(() => fakeBrowser.launches().length > 1);
    expect(fakeBrowser.launches()).toEqual([
      expect.stringContaining(`${app.origin}/it's?a=$b&lasttab_token=`),
      expect.stringMatching(/^real .*mailto:/),
    ]);
    await (await wireTab(app.url)).leave();
    expect([await app.ended(), existsSync(/^PATH is ([^:]+)/m.exec(app.stderr)[1])]).toEqual([
      TAB_CLOSED,
      false,
    ]);
  });
}

test('a file that only forwards to the server gives one tab, with its key', async ({
  run,
  folder,
  fakeBrowser,
}) => {
  const code = `const server = page('front').listen(0, '127.0.0.1', () => {
    require('fs').writeFileSync('go.html', '<meta http-equiv="refresh" content="1;url=http://localhost:' + server.address().port + '/lab?a=1&amp;key=2" />');
    require('child_process').spawn(process.env.BROWSER, ['file://' + process.cwd() + '/go.html']);
  })`;
  const app = await wrap(run, code, [], { cwd: folder.path, ...fakeBrowser });
  await expectStays(app, 2500);
  expect(fakeBrowser.launches()).toEqual([expect.stringContaining(`${app.origin}/lab?a=1&key=2&`)]);
});
