// What is released: programs and stored files depend on all of it. Add to this, and take nothing out.
import { createHmac } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { attach, launch } from 'lasttab';
import { lasttab } from 'lasttab/vite';
import { load } from '../../examples/ledger/store.js';
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, SITE } from '../support/process.js';
import { compile } from '../support/types.js';
import { helloQuery, wireTab } from '../support/wire.js';

const stored = (name) => readFileSync(inRepo(`e2e/package/released/${name}`), 'utf8');
const WAITS = ['reconnect', 'heartbeat', 'away', 'asleep', 'connect', 'drain'];

test('the exports and their types', async ({ run, folder }) => {
  for (const [entry, names] of Object.entries({
    lasttab: ['LasttabError', 'attach', 'caller', 'dialog', 'launch', 'run'],
    'lasttab/test': ['start'],
    'lasttab/client': ['connect'],
    'lasttab/vite': ['lasttab'],
    'lasttab/oauth': ['OAuthError', 'login', 'receiveRedirect'],
  })) {
    expect(Object.keys(await import(entry))).toEqual(expect.arrayContaining(names));
  }
  expect(await compile({ run, folder }, { 'types.mts': stored('types.mts') })).toEqual([0, '']);
});

test('the options and the events', async () => {
  const common = {
    ...Object.fromEntries(WAITS.map((name) => [`${name}Timeout`, 60_000])),
    ...{ grace: 1, name: 'x', open: false, browser: 'none', window: false, allowHosts: ['a.example'] },
    ...{ keepAlive: false, signals: false, signal: new AbortController().signal, exit: false, input: 1 },
  };
  const served = { root: SITE, handler() {}, spa: true, port: 0, auth: true, singleInstance: false };
  Object.assign(served, { api: {}, vite: false, localhost: true, window: { width: 900, height: 600 } });
  expect(lasttab(common).name).toBe('lasttab');
  for (const app of [
    await launch({ ...common, ...served }),
    attach(createServer(), { ...common, closeServer: true }),
  ]) {
    for (const name of ['tabs', 'message', 'waiting', 'notice', 'error', 'second-instance'])
      app.on(name, () => {});
    expect(await app.close()).toEqual({ reason: 'quit', exitCode: 0 });
  }
});

test('the flags, and the lines of --json', async ({ run, folder }) => {
  const flags = `--no-open --window --spa --no-auth --quiet --browser none --name x --allow-host a.example --grace 1ms --window-size 900x600 --standalone`;
  const waits = WAITS.flatMap((name) => [`--${name}-timeout`, '1m']);
  folder.write({ 'in.json': '1' });
  const app = await run.serve([SITE, ...flags.split(' '), ...waits, '--input', folder.at('in.json')]);
  await app.event('waiting');
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(app.events).toEqual([
    { event: 'ready', url: `${app.origin}/` },
    { event: 'waiting', for: 'first-tab', ms: expect.closeTo(60_000, -4) },
    { event: 'tabs', count: 1 },
    { event: 'tabs', count: 0 },
    { event: 'closed', reason: 'tab-closed' },
  ]);
});

test('the routes', async ({ run }) => {
  const app = await run.serve([SITE, '--keep-alive']);
  const status = async (method, route, hello) => {
    const body = method === 'POST' ? '1' : undefined;
    return (await app.fetch(`/__lasttab/${route}?${helloQuery(hello)}`, { method, body })).status;
  };
  const [{ boot }] = (await wireTab(app.url)).all('welcome');
  expect(Object.keys(boot)).toEqual(expect.arrayContaining(['run', 'seq', 'patience', 'server']));
  expect([
    await status('GET', 'client.js'),
    await status('GET', 'events'),
    await status('GET', 'status', { run: boot.run }),
    await status('GET', 'status', { run: `${boot.run.split('.')[0]}.earlier` }),
    await status('GET', 'status', { run: 'another.run' }),
    await status('POST', 'messages'),
    await status('POST', 'finish'),
  ]).toEqual([200, 200, 204, 205, 410, 200, 204]);
});

test('the exit codes', async ({ run }) => {
  const quit = (app) => app.fetch(`/__lasttab/quit?${helloQuery()}`, { method: 'POST' });
  for (const [args, act, code] of [
    [[SITE], quit, 0],
    [[SITE, '--connect-timeout', '1ms'], undefined, 1],
    [['--no-such-flag'], undefined, 2],
    [[SITE, '--ask'], quit, 3],
    [[SITE], (app) => app.signal('SIGTERM'), 143],
    [['--', process.execPath, '-e', 'process.exit(7)'], undefined, 7],
  ]) {
    const cli = run.cli(['--json', '--port', '0', ...args]);
    if (act) await act(await cli.ready());
    expect((await cli.ended()).code, `${args}`).toBe(code);
  }
});

test('the port that follows from each kind of identity', async ({ run, folder, serve }) => {
  const portOf = (identity) => {
    const fold = (hash, byte) => ((hash ^ BigInt(byte)) * 1099511628211n) % 2n ** 64n;
    return 20_000 + Number([...Buffer.from(identity)].reduce(fold, 14695981039346656037n) % 10_000n);
  };
  expect(portOf('name:released-port')).toBe(21017);
  const cwd = folder.write({ 'index.html': '', 'form.html': '' });
  const target = `http://127.0.0.1:${await serve((_req, res) => res.end())}`;
  const command = [process.execPath, inRepo('e2e/apps/backend.mjs')];
  for (const [args, identity] of [
    [['--name', 'released-port'], 'name:released-port'],
    [[], `path:${cwd}`],
    [['form.html'], `path:${folder.at('form.html')}`],
    [['--target', target], `target:${target}`],
    [['--', ...command], `command:${JSON.stringify([cwd, ...command])}`],
  ]) {
    const app = await run.cli(['--json', ...args], { cwd }).ready();
    app.signal('SIGINT');
    await app.ended();
    // If another test's app has that port, this one says which it wanted.
    expect(Number(/Port (\d+) is taken/.exec(app.stderr)?.[1] ?? app.port), identity).toBe(portOf(identity));
  }
});

test('an instance record of version 1, and its handshake', async ({ run, folder, serve }) => {
  const record = JSON.parse(stored('record-v1.txt'));
  folder.write({ '.state/lasttab/19d9a8555a3cd0f7.json': stored('record-v1.txt') });
  await serve((req, res) => {
    const { pathname, searchParams: query } = new URL(req.url, 'http://app');
    const sign = (purpose) =>
      createHmac('sha256', record.secret)
        .update(`${purpose} ${record.run} ${record.port} ${query.get('nonce')}`)
        .digest('base64url');
    const genuine = pathname === '/__lasttab/instance' && query.get('proof') === sign('ask');
    res.writeHead(204, genuine ? { 'lasttab-proof': sign('answer') } : {}).end();
  }, record.port);
  const second = await run.cli([SITE, '--json', '--name', 'released']).ready();
  expect([await second.ended(), second.url]).toEqual([
    { code: 0, reason: 'already-running' },
    `http://127.0.0.1:${record.port}/?lasttab_token=${record.secret}`,
  ]);
});

test('a window’s file of version 1', async ({ run, folder }) => {
  folder.write({ '.state/lasttab/19d9a8555a3cd0f7.window': stored('window-v1.txt') });
  const app = await run.serve([SITE, '--name', 'released', '--window-size', '900x600', '--no-open']);
  const script = await (await app.fetch('/__lasttab/client.js')).text();
  expect(script.replaceAll('\\', '')).toContain('{"width":777,"height":555,"x":40,"y":80}');
});

test('a ledger file of version 1', () => {
  expect(load(inRepo('e2e/package/released/ledger-v1.txt'))).toEqual([
    { id: 'b', date: '2026-02-01', description: 'Café “x”', cents: -450 },
    { id: 'a', date: '2026-01-31', description: 'Pay', cents: 250_000 },
  ]);
});
