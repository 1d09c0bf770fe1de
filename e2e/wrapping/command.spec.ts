// Running a wrapped command, finding it, and ending all of it.
import { expect, openTab, TAB_CLOSED, test } from '../support/fixtures.js';
import {
  backend,
  CLI,
  canListen,
  isAlive,
  SITE,
  signalQuietly,
  sparePort,
  waitFor,
} from '../support/process.js';
import { wireTab } from '../support/wire.js';

const seen = async (app) => (await app.fetch('/seen')).json();

test('arguments arrive as typed, and output passes through', async ({ run }) => {
  const typed = ['a b', '$HOME', '*', '"q"; echo', '', '--json'];
  const app = await run.serve(['--', ...backend(), ...typed, 'p={port}']);
  const { args, own } = await seen(app);
  expect(args).toEqual([...typed, `p=${new URL(own).port}`]);
  await app.event('backend');
  expect(app.stderr).toContain('"event":"backend"');
  expect(app.stdout).not.toContain('backend');
});

test('a command that picks its own port is found by the address that it prints', async ({
  run,
  fakeBrowser,
}) => {
  const app = await run.serve(['--', ...backend({ port: 0, print: '/start?x=1#key=abc' })], fakeBrowser);
  expect(await waitFor(() => fakeBrowser.launches()[0])).toMatch(
    new RegExp(`^${app.origin}/start\\?x=1&lasttab_token=[\\w-]+#key=abc$`),
  );
  expect((await seen(app)).own).not.toBe(app.origin);
});

test('a silent command is found by --target', async ({ run }) => {
  const port = await sparePort();
  const app = await run.serve(['--target', `localhost:${port}`, '--', ...backend({ port })]);
  expect((await seen(app)).own).toBe(`http://127.0.0.1:${port}`);
});

test('a command on IPv6 alone is found, by requests and WebSockets', async ({ run, context }) => {
  const app = await run.serve(['--', ...backend({ host: '::1' })]);
  expect((await seen(app)).own).toContain('[::1]');
  const page = await openTab(context, app.url);
  const first = () =>
    new Promise((resolve) =>
      Object.assign(new WebSocket('/chat'), { onopen: resolve, onerror: resolve }),
    ).then(({ type }) => type);
  expect(await page.evaluate(first)).toBe('open');
});

test('--target alone fronts a running server, and leaves it running', async ({ run, context, serve }) => {
  const port = await serve((_req, res) => res.end('<!doctype html><title>mine</title>'));
  const app = await run.serve(['--target', `http://127.0.0.1:${port}`]);
  await (await openTab(context, app.url)).close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect((await fetch(`http://127.0.0.1:${port}`)).status).toBe(200);
});

test('--target with nothing behind it is a clear error', async ({ run }) => {
  const cli = run.cli(['--target', `127.0.0.1:${await sparePort()}`]);
  expect([(await cli.ended()).code, cli.stderr]).toEqual([
    1,
    expect.stringContaining('Nothing is listening'),
  ]);
});

test('a command that never listens opens no browser, and is ended', async ({ run, fakeBrowser }) => {
  const cli = run.cli(
    ['--port', '0', '--connect-timeout', '2s', '--', 'sh', '-c', 'echo pid $$; sleep 100'],
    fakeBrowser,
  );
  expect((await cli.ended()).code).toBe(1);
  expect(cli.stdout).toMatch(/Waiting up to 2 s for ".*" to listen/);
  expect(cli.stderr).toMatch(/did not listen within 2 s.*--target/);
  expect([isAlive(Number(/pid (\d+)/.exec(cli.stdout)[1])), fakeBrowser.launches()]).toEqual([false, []]);
});

test('a command that ends by itself tells the tabs, and gives its exit code @quick', async ({ run }) => {
  const app = await run.serve(['--', ...backend()]);
  const tab = await wireTab(app.url);
  await app.fetch('/exit').catch(() => {});
  expect(await app.ended()).toEqual({ code: 7, reason: 'command-exited' });
  expect(await tab.next('closed')).toMatchObject({ reason: 'command-exited' });

  const early = run.cli(['--port', '0', '--', 'sh', '-c', 'exit 5']);
  expect([(await early.ended()).code, early.stderr]).toEqual([
    5,
    expect.stringContaining('before it listened'),
  ]);
});

test('a save in flight is finished before the command is signalled @quick', async ({ run, context }) => {
  const app = await run.serve(['--', ...backend()]);
  const page = await openTab(context, app.url);
  await page.evaluate(() => void fetch('/save', { method: 'POST', body: 'x' }));
  await app.event('saving');
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.stderr).toMatch(/"saved".*"terminated"/s);
});

test('with no terminal, SIGINT reaches the command once, as SIGINT', async ({ run }) => {
  const app = await run.serve(['--', ...backend()]);
  app.signalGroup('SIGINT');
  expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
  expect(app.all('terminated')).toMatchObject([{ signal: 'SIGINT' }]);
});

const STUBBORN = ['--', 'sh', '-c', '"$@"; true', 'sh', ...backend({ stubborn: true, offspring: true })];

test('a tree that ignores the polite signals is killed at the deadline', async ({ run, cleanUp }) => {
  const app = await run.serve(['--drain-timeout', '1s', ...STUBBORN]);
  const [{ pids }, { own }] = [await app.event('backend'), await seen(app)];
  cleanUp(() => signalQuietly(pids[2], 'SIGKILL'));
  expect(pids.filter(isAlive)).toHaveLength(3);
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual({ code: 1, reason: 'tab-closed' });
  expect(app.all('waiting', { for: 'command' })).toHaveLength(2);
  expect(app.all('terminated')).toMatchObject([{ signal: 'SIGINT' }, { signal: 'SIGTERM' }]);
  expect([pids.filter(isAlive), await canListen(Number(new URL(own).port))]).toEqual([[pids[2]], true]);
  expect(app.stderr).toContain(`had detached it: node (process ${pids[2]})`);
});

test('the tree goes even when lasttab is killed', async ({ run, cleanUp }) => {
  const app = await run.serve(['--drain-timeout', '1s', ...STUBBORN]);
  const { pids } = await app.event('backend');
  cleanUp(() => signalQuietly(pids[2], 'SIGKILL'));
  app.signalGroup('SIGKILL');
  await expect.poll(() => pids.filter(isAlive)).toEqual([pids[2]]);
});

test('a command that uses lasttab itself does not give up on its first tab @slow', async ({
  run,
  context,
}) => {
  const inner = [process.execPath, CLI, SITE, '--no-auth', '--port', '{port}'];
  const app = await run.serve(['--', ...inner]);
  const page = await openTab(context, app.url);
  await app.until(() => app.stderr.includes('Waiting for a tab to open.'));
  await page.close();
  expect(await app.ended()).toEqual(TAB_CLOSED);
});
