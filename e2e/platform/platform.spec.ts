// What differs between systems. These cases run on any of them.
import { copyFileSync, symlinkSync } from 'node:fs';
import { connected, expect, expectStays, openTab, TAB_CLOSED } from '../support/fixtures.js';
import { canListen, inRepo, sparePort } from '../support/process.js';
import { rawRequest, wireTab } from '../support/wire.js';
import { test } from './system.js';

const SITE = {
  'my site (é)/index.html': '<!doctype html><p>home<script src="sub dir/a%20b.js"></script>',
  'my site (é)/sub dir/a b.js': 'document.title = "loaded"',
  'my site (é)/.env': 'secret',
  'outside.txt': 'secret',
};

function siteIn(folder, system) {
  folder.write(SITE);
  return system.path(folder.at('my site (é)'));
}

const ENTRIES = {
  'the command line': (system, root, options) => system.cli([root], options),
  launch: (system, root, options) => system.node([system.own('launch.mjs'), root], options),
};

for (const [entry, start] of Object.entries(ENTRIES)) {
  test(`${entry} serves, outlives a reload, is found by a second launch, and ends with its tabs`, async ({
    system,
    folder,
    context,
  }) => {
    const root = siteIn(folder, system);
    const app = await start(system, root).ready();
    const page = await openTab(context, app.url, 2);
    await page.reload();
    await connected(page, 2);
    await expect(page).toHaveTitle('loaded');

    // The same folder, written another way.
    const second = await start(system, system.isWindows ? root.replaceAll('\\', '/') : `${root}/.`).ready();
    expect([second.url, await second.ended()]).toEqual([app.url, { code: 0, reason: 'already-running' }]);
    const other = await openTab(context, second.url);
    await page.close();
    await expectStays(app);
    await other.close();
    expect([await app.ended(), app.stderr]).toEqual([TAB_CLOSED, '']);
  });

  test(`Ctrl-C ends ${entry} cleanly`, async ({ system, folder }) => {
    const app = await start(system, siteIn(folder, system)).ready();
    const tab = await wireTab(app.url);
    system.pressCtrlC(app);
    expect(await tab.next('closed')).toMatchObject({ reason: 'signal' });
    expect(await app.ended()).toEqual({ code: 130, reason: 'signal' });
  });
}

test('the record is in the system’s state folder while the app runs', async ({ system, folder }) => {
  const options = { env: { XDG_STATE_HOME: '', HOME: folder.path } };
  const state = system.isWindows
    ? 'process.env.LOCALAPPDATA'
    : JSON.stringify(
        folder.at(process.platform === 'darwin' ? 'Library/Application Support' : '.local/state'),
      );
  async function portsOnRecord() {
    const code = `const at = ${state} + '/lasttab/';
      JSON.stringify(fs.readdirSync(at).filter((name) => name.endsWith('.json')).map((name) => require(at + name).port))`;
    const reader = system.node(['-p', code], options);
    await reader.ended();
    return JSON.parse(reader.stdout);
  }
  const app = await system.cli([siteIn(folder, system)], options).ready();
  expect(await portsOnRecord()).toContain(app.port);
  await (await wireTab(app.url)).leave();
  expect(await app.ended()).toEqual(TAB_CLOSED);
  expect(await portsOnRecord()).not.toContain(app.port);
});

for (const [volume, preload] of Object.entries({
  'an ordinary volume': '',
  'a volume where the system’s realpath fails': `require('fs').realpathSync.native = () => { throw new Error('EISDIR'); };`,
})) {
  test(`a folder on ${volume} is served, and confined`, async ({ system, folder }) => {
    const root = siteIn(folder, system);
    folder.write({ 'preload.cjs': preload });
    // Wine shows a Unix link as the folder that it points to.
    if (!system.isWine) symlinkSync(folder.path, folder.at('my site (é)/link'), 'junction');
    const flags = ['-r', system.path(folder.at('preload.cjs'))];
    const app = await system.cli([root, '--no-auth', '--port', '0'], {}, flags).ready();
    expect((await rawRequest(app.port, '/sub%20dir/a%20b.js')).text).toContain('loaded');
    const outside = encodeURIComponent(system.path(folder.at('outside.txt')));
    for (const path of [
      '..%5coutside.txt',
      '%5c.env',
      'ENV~1',
      '.env::$DATA',
      'link/outside.txt',
      'nul',
      outside,
    ])
      expect([path, (await rawRequest(app.port, `/${path}`)).status]).toEqual([path, 404]);
  });
}

const ARGS = ['two words', 'a&b'];

function scriptIn(folder, system) {
  const words = `"${system.execPath}" "${system.own('server.mjs')}"`;
  const name = system.isWindows ? 'my tools/serve.cmd' : 'my tools/serve';
  folder.write({ [name]: system.isWindows ? `@${words} %*\r\n` : `#!/bin/sh\n${words} "$@"\ntrue\n` });
  return system.path(folder.at(name));
}

const withPowerShell = (system) =>
  system.isWine ? ['-r', system.path(inRepo('e2e/platform/powershell.cjs'))] : [];

async function wrapped(system, folder, command, flags = []) {
  const app = await system
    .cli(['--port', '0', '--', ...command, '{port}', ...ARGS], { cwd: folder.path }, flags)
    .ready();
  const [server, child] = [await app.event('server'), await app.event('child')];
  expect(server.args).toEqual(ARGS);
  return { app, free: () => Promise.all([canListen(server.port), canListen(child.port)]) };
}

test('a wrapped server and its child end with the tab', async ({ system, folder, context }) => {
  const { app, free } = await wrapped(system, folder, [system.execPath, system.own('server.mjs')]);
  const page = await openTab(context, app.url);
  await expect(page.locator('p')).toHaveText('wrapped');
  await page.close();
  expect([await app.ended(), await free()]).toEqual([TAB_CLOSED, [true, true]]);
  expect(app.stderr).not.toContain('lasttab:');
});

for (const [how, end, ending] of [
  ['the tab', async (_system, app) => (await wireTab(app.url)).leave(), TAB_CLOSED],
  ['Ctrl-C', (system, app) => system.pressCtrlC(app), { code: 130, reason: 'signal' }],
]) {
  test(`a script, its server and the server’s child end with ${how}`, async ({ system, folder }) => {
    const { app, free } = await wrapped(system, folder, [scriptIn(folder, system)], withPowerShell(system));
    await end(system, app);
    expect([await app.ended(), await free()], app.stderr).toEqual([ending, [true, true]]);
  });
}

test('a browser that the command has started is left, with its helper', async ({ system, folder }) => {
  // The system knows a program by its file.
  const browser = folder.at(system.isWindows ? 'chrome.exe' : 'chrome');
  copyFileSync(system.nodeFile, browser);
  folder.write({
    // On Windows, Node takes a child that is not detached along when it ends. Some builds of Node need their libraries.
    'tool.cjs': `const [browser, server, port] = process.argv.slice(2), { spawn } = require('child_process');
      const env = { ...process.env, LD_LIBRARY_PATH: require('path').join(process.execPath, '../../lib') };
      spawn(browser, [server, '0'], { env, stdio: 'inherit', detached: ${system.isWindows} });
      spawn(process.execPath, [server, port, 'child'], { stdio: 'inherit' });`,
  });
  const port = await sparePort();
  const command = [system.execPath, 'tool.cjs', system.path(browser), system.own('server.mjs'), '{port}'];
  const args = ['--port', '0', '--target', `127.0.0.1:${port}`, '--', ...command];
  const app = await system.cli(args, { cwd: folder.path }, withPowerShell(system)).ready();
  const helper = await app.until(() => app.all('child').find((child) => child.port !== port));
  const main = await app.event('server');
  await (await wireTab(app.url)).leave();
  const ending = await app.ended();
  const areFree = await Promise.all([port, main.port, helper.port].map((one) => canListen(one)));
  await system.node(['-e', `for (const pid of [${helper.pid}, ${main.pid}]) process.kill(pid)`]).ended();
  expect([ending, areFree], app.stderr).toEqual([TAB_CLOSED, [true, false, false]]);
  expect(app.stderr).toContain('Left running, as it is a browser');
});

test('the upgrade step for PORT works as it is written', async ({ system, folder }) => {
  const [node, server] = [system.execPath, system.own('server.mjs')];
  folder.write({ 'serve.cmd': `@"${node}" "${server}" PORT child\r\n` });
  const command = system.isWindows
    ? ['cmd', '/c', 'set PORT={port}&& serve.cmd']
    : ['env', 'PORT={port}', node, server, 'PORT', 'child'];
  const port = await sparePort();
  const args = ['--port', '0', '--target', `127.0.0.1:${port}`, '--', ...command];
  const app = await system.cli(args, { cwd: folder.path }, withPowerShell(system)).ready();
  await app.event('child', { port });
  await (await wireTab(app.url)).leave();
  expect([await app.ended(), await canListen(port)], app.stderr).toEqual([TAB_CLOSED, true]);
});

test('with none of the system’s tools, a tree is stopped or named', async ({ system, folder }) => {
  // Wine is like that as it is.
  folder.write({
    'bare.cjs': `const cp = require('child_process'), { execFile } = cp;
      cp.execFile = (_file, ...rest) => execFile('no-such-program', ...rest);`,
  });
  const flags = system.isWine ? [] : ['-r', folder.at('bare.cjs')];
  const { app, free } = await wrapped(system, folder, [scriptIn(folder, system)], flags);
  const { pid } = await app.event('server');
  await (await wireTab(app.url)).leave();
  if (!system.isWindows) return expect([await app.ended(), await free()]).toEqual([TAB_CLOSED, [true, true]]);
  expect((await app.ended()).code).toBe(1);
  expect(app.stderr).toMatch(/Could not stop ".*serve\.cmd" \(process \d+\)/);
  await system.node(['-e', `process.kill(${pid})`]).ended();
});
