// The same address on every launch, one instance, and a tab that outlives a restart.
import { readdirSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { test as base, connected, expect, expectStays, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { canListen, inRepo, SITE, sparePort, waitFor } from '../support/process.js';
import { linkPackage } from '../support/vite.js';
import { wireTab } from '../support/wire.js';

// Ports are shared by the whole machine.
base.describe.configure({ mode: 'default' });

const NAME = 'lasttab-test';
const [ID, PORT] = ['6d6eb23e48bedc4a', 21450];
const RECORD = `.state/lasttab/${ID}.json`;
const ALREADY = { code: 0, reason: 'already-running' };

const test = base.extend({
  start: ({ run }, use) =>
    use((args = [], options = {}) => run.cli([SITE, '--json', '--name', NAME, ...args], options).ready()),
});

async function stop(app) {
  app.signal('SIGINT');
  await app.ended();
}

test('localStorage is still there on the next launch', async ({ run, context, folder }) => {
  // A folder of its own, since every test that serves the shared one would want the same port.
  const site = folder.write({ 'index.html': '<!doctype html>' });
  for (const expected of [null, 'kept']) {
    const app = await run.cli([site, '--json']).ready();
    const page = await openTab(context, app.url);
    expect(await page.evaluate(() => [localStorage.getItem('a'), localStorage.setItem('a', 'kept')][0])).toBe(
      expected,
    );
    await page.close();
    expect(await app.ended()).toEqual(TAB_CLOSED);
  }
});

test('a second launch opens a tab on the first, which waits for it', async ({
  start,
  context,
  fakeBrowser,
  folder,
}) => {
  const first = await start();
  expect([first.port, statSync(folder.at(RECORD)).mode & 0o777]).toEqual([PORT, 0o600]);
  const tab = await wireTab(first.url);
  const second = await start([], fakeBrowser);
  expect([await second.ended(), second.url]).toEqual([ALREADY, first.url]);
  await tab.leave();
  await expectStays(first);

  const handed = await waitFor(() => fakeBrowser.launches()[0]);
  expect(handed).not.toBe(first.url);
  await (await openTab(context, handed)).close();
  expect(await first.ended()).toEqual(TAB_CLOSED);
  expect(readdirSync(folder.at('.state/lasttab'))).toEqual([]);
});

test('the library says so through closed, and people are told in words', async ({ run, start }) => {
  await start();
  expect(await (await run.app({ name: NAME, port: PORT })).ended()).toEqual(ALREADY);
  const cli = run.cli([SITE, '--name', NAME]);
  expect([(await cli.ended()).code, cli.stdout]).toEqual([0, expect.stringContaining('already running')]);
});

test('launches at the same moment yield one server', async ({ start }) => {
  const apps = await Promise.all([0, 1, 2, 3, 4].map(() => start()));
  expect(new Set(apps.map(({ url }) => url)).size).toBe(1);
  await expect.poll(() => apps.filter(({ code }) => code === 0).length).toBe(4);
});

test('--port 0, --ask and singleInstance: false start afresh', async ({ run, start }) => {
  const first = await start();
  const others = [
    await start(['--port', '0']),
    await start(['--ask']),
    await run.app({ name: NAME, port: PORT + 1, singleInstance: false }),
  ];
  expect(new Set([first, ...others].map(({ port }) => port)).size).toBe(4);
  expect((await start()).url).toBe(first.url);
});

test('a crash, a damaged record or a shutdown in progress blocks no launch', async ({
  run,
  start,
  folder,
}) => {
  const crashed = await start();
  crashed.signal('SIGKILL');
  await crashed.ended();
  const next = await start();
  expect([next.port, next.url === crashed.url]).toEqual([PORT, false]);
  await stop(next);

  folder.write({ [RECORD]: '{"version":1,"po' });
  const closing = await run.app({ name: NAME, port: PORT, hooks: ['hangs'] });
  closing.signal('SIGINT');
  await closing.event('hook');
  const last = await start();
  await expectStays(last);
  expect(last.port).toBe(PORT);
});

test('a stranger on the port is sent no secret, and the move is explained', async ({
  start,
  folder,
  serve,
}) => {
  let heard = '';
  const listen = (socket) =>
    socket
      .on('error', () => {})
      .on('data', (data) => {
        heard += data;
        socket.end('HTTP/1.1 204 OK\r\nlasttab-proof: guess\r\n\r\n');
      });
  await serve(createServer(listen), PORT);
  folder.write({
    [RECORD]: JSON.stringify({ version: 1, port: PORT, parent: 1, run: 'a.b', secret: 'SECRET', auth: true }),
  });
  const app = await start();
  await app.until(() => app.stderr.includes(`Port ${PORT} is taken`));
  expect([app.port === PORT, heard.includes('/instance'), heard.includes('SECRET')]).toEqual([
    false,
    true,
    false,
  ]);
  expect(await (await start()).ended()).toEqual(ALREADY);
});

test('a record of version 1 leads to its instance', async ({ start, folder }) => {
  const first = await start();
  const { run, secret } = JSON.parse(folder.read(RECORD));
  folder.write({
    [RECORD]: `{"version":1,"port":${PORT},"parent":1,"run":"${run}","secret":"${secret}","auth":true}`,
  });
  const second = await start();
  expect([await second.ended(), second.url]).toEqual([ALREADY, first.url]);
});

test('an unwritable state folder only turns the feature off', async ({ start, folder }) => {
  const env = { XDG_STATE_HOME: `${folder.write({ file: '' })}/file` };
  const app = await start([], { env });
  await (await wireTab(app.url)).leave();
  expect([await app.ended(), app.port, app.stderr]).toEqual([TAB_CLOSED, PORT, '']);
});

test('a tab left over from an earlier run never holds a new one', async ({ start, context }) => {
  const first = await start(['--no-auth', '--reconnect-timeout', '1m']);
  const page = await openTab(context, first.url);
  first.signal('SIGKILL');
  await first.ended();
  const second = await start(['--no-auth']);
  await page.waitForFunction(() => lasttab.reason === 'refused');
  expect(second.all('tabs')).toEqual([]);
});

const program = (title) => `import { launch } from 'lasttab';
const app = await launch({ name: '${NAME}', handler: (req, res) => res.end('<!doctype html><title>${title}</title>') });
console.log(JSON.stringify({ event: 'ready', url: app.url }));
console.log(JSON.stringify({ event: 'closed', ...(await app.closed) }));`;

for (const [watcher, args] of Object.entries({
  'node --watch': ['--watch'],
  'tsx watch': [inRepo('node_modules/tsx/dist/cli.mjs'), 'watch'],
})) {
  test(`under ${watcher}, the tab reloads on the new process and no other opens`, async ({
    run,
    folder,
    context,
    fakeBrowser,
  }) => {
    linkPackage(folder);
    const cwd = folder.write({ 'app.mjs': program('one') });
    const app = await run.node([...args, 'app.mjs'], { cwd, env: fakeBrowser.env }).ready();
    const page = await openTab(context, await waitFor(() => fakeBrowser.launches()[0]));

    folder.edit('app.mjs', program('two'));
    await expect(page).toHaveTitle('two');
    folder.edit('app.mjs', 'throw new Error("typo")');
    await app.until(() => app.stderr.includes('typo'));
    folder.edit('app.mjs', program('three'));
    await expect(page).toHaveTitle('three');
    await connected(page);
    // Past the time after which a restart that found no tab would open one.
    await page.waitForTimeout(3500);
    expect(fakeBrowser.launches()).toHaveLength(1);

    await page.close();
    await app.event('closed', { reason: 'tab-closed' });
  });
}

test('--localhost takes its port on IPv6 too, and a second launch opens the same origin', async ({
  run,
  serve,
}) => {
  const port = await sparePort();
  const args = [SITE, '--json', '--name', 'by-name', '--port'];
  const first = await run.cli([...args, `${port}`, '--localhost']).ready();
  const second = await run.cli([...args, `${port}`]).ready();
  expect([first.origin, second.origin, await canListen(port, '::1')]).toEqual([
    `http://localhost:${port}`,
    first.origin,
    false,
  ]);

  const taken = run.cli([SITE, '--localhost', '--port', `${await serve(() => {}, 0, '::1')}`]);
  expect([(await taken.ended()).code, taken.stderr]).toEqual([1, expect.stringContaining('in use')]);
  expect((await run.cli([SITE, '--localhost', '--host', '127.0.0.2']).ended()).code).toBe(2);
});

test('--host localhost keeps the origin 127.0.0.1, and says so', async ({ run }) => {
  const app = await run.serve([SITE, '--host', 'localhost']);
  await app.until(() => app.stderr.includes('--localhost'));
  expect(app.origin).toBe(`http://127.0.0.1:${app.port}`);
});

test('the running app hears a second launch, with its arguments and folder, and a tab still opens', async ({
  run,
  folder,
  fakeBrowser,
}) => {
  const config = JSON.stringify({ name: 'hears', port: await sparePort() });
  const start = (...args) =>
    run.node([inRepo('e2e/apps/app.mjs'), config, ...args], { cwd: folder.path, ...fakeBrowser }).ready();
  const first = await start();
  const args = ['other notes.txt', '--é="x"', '', 'x'.repeat(100_000)];
  expect((await (await start(...args)).ended()).reason).toBe('already-running');
  expect(await first.event('second-instance')).toEqual({
    event: 'second-instance',
    args: [config, ...args],
    cwd: folder.path,
  });
  await expect.poll(fakeBrowser.launches).toHaveLength(2);

  // The token alone proves nothing.
  const forged = await first.fetch('/__lasttab/instance?nonce=a&proof=b', {
    method: 'POST',
    body: '{"args":[],"cwd":"/"}',
  });
  expect([forged.ok, first.all('second-instance').length]).toEqual([false, 1]);
});
