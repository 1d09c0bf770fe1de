// What is released: the names that the user's manual shows, and the stored files. Add to this, and take nothing out.
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { attach, launch } from 'lasttab';
import { lasttab } from 'lasttab/vite';
import { load } from '../../examples/ledger/store.js';
import { parseCommandLine } from '../../server/cli/args.js';
import { appIdOf, readRecord, storedPath } from '../../server/desktop/stored.js';
import { expect, TAB_CLOSED, test } from '../support/fixtures.js';
import { inRepo, SITE } from '../support/process.js';
import { compile } from '../support/types.js';
import { postLine, QUIT, wireTab } from '../support/wire.js';

const stored = (name) => readFileSync(inRepo(`e2e/package/released/${name}`), 'utf8');
const WAITS = ['reconnect', 'heartbeat', 'away', 'asleep', 'connect', 'drain'];

test('the exports and their types', async ({ run, folder }) => {
  for (const [entry, names] of Object.entries({
    lasttab: ['LasttabError', 'attach', 'caller', 'dialog', 'launch', 'run'],
    'lasttab/test': ['start'],
    'lasttab/client': ['connect'],
    'lasttab/vite': ['lasttab'],
    'lasttab/oauth': ['OAuthError', 'login', 'receiveRedirect', 'refresh'],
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
  Object.assign(served, { upgrade() {}, headers: { 'X-A': 'b' }, host: '127.0.0.1' });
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
  const flags = `--no-open --window --spa --no-auth --quiet --browser none --name x --allow-host a.example --grace 1ms --window-size 900x600 --standalone --host 127.0.0.1 --header X-A:b`;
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

test('the flags that do not go with those', () => {
  for (const line of [
    '--localhost --keep-alive --ask --help --version',
    '--target 127.0.0.1:1 --stop-signal SIGTERM -- x',
    '--compile main.ts pages --outfile x',
  ])
    expect(() => parseCommandLine(line.split(' '))).not.toThrow();
});

test('the exit codes', async ({ run }) => {
  const quit = (app) => postLine(app, QUIT);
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

test('an instance record of version 1', ({ folder, cleanUp }) => {
  folder.write({ 'lasttab/19d9a8555a3cd0f7.json': stored('record-v1.txt') });
  const { env } = process;
  cleanUp(() => Object.assign(process, { env }));
  process.env = { ...env, XDG_STATE_HOME: folder.path };
  expect(readRecord(appIdOf('name:released'))).toEqual(JSON.parse(stored('record-v1.txt')));
});

test('a window’s file of version 1', async ({ run, folder }) => {
  folder.write({ '.state/lasttab/19d9a8555a3cd0f7.window': stored('window-v1.txt') });
  const app = await run.serve([SITE, '--name', 'released', '--window-size', '900x600', '--no-open']);
  const script = await (await app.fetch('/__lasttab/client.js')).text();
  expect(script.replaceAll('\\', '')).toContain('{"width":777,"height":555,"x":40,"y":80}');
});

test('the folder of a standalone profile of version 1', () => {
  expect(storedPath(appIdOf('name:released'), 'profile')).toMatch(/\/lasttab\/19d9a8555a3cd0f7\.profile$/);
});

test('a ledger file of version 1', () => {
  expect(load(inRepo('e2e/package/released/ledger-v1.txt'))).toEqual([
    { id: 'b', date: '2026-02-01', description: 'Café “x”', cents: -450 },
    { id: 'a', date: '2026-01-31', description: 'Pay', cents: 250_000 },
  ]);
});
