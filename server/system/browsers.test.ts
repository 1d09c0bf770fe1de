import { spawnSync } from 'node:child_process';
import { expect, test, vi } from 'vitest';
import { Browsers } from './browsers.js';

const PEER = { ours: 24_000, theirs: 50_000 };

const system = vi.hoisted(() => ({ rows: [] }));
vi.mock('./connections.js', () => ({ holderOf: async () => 1 }));
vi.mock('./processes.js', async (real) => ({
  ...(await real()),
  inspect: async (pid) => system.rows.find((row) => row.pid === pid),
  listProcesses: async () => system.rows,
}));

/** The first process owns the connection, and each is the child of the next. */
function among(...family) {
  system.rows = family.map(([program, commandLine = '', started = 'noon'], at) => ({
    pid: at + 1,
    parent: at + 2,
    program,
    commandLine,
    started,
  }));
  return new Browsers();
}

test.each([
  ['2 noon', [['chromium', 'chromium --type=utility'], ['chromium'], ['chromium']]],
  ['2 noon', [['msedge.exe', '"msedge.exe" --type=utility'], ['msedge.exe']]],
  ['2 noon', [['Google Chrome Helper'], ['Google Chrome']]],
  ['2 noon', [['WebKitNetworkProcess'], ['MiniBrowser']]],
  ['2 noon', [['firefox-esr', 'firefox-esr -contentproc socket'], ['firefox-esr']]],
  ['1 noon', [['firefox'], ['firefox']]],
  ['2 noon', [['Browser Helper'], ['Arc']]],
  ['2 noon', [['Arc.exe', 'Arc.exe --type=utility'], ['Arc.exe']]],
  ...['zen', 'zen-bin', 'zen.exe'].map((name) => ['1 noon', [[name]]]),
  ...['Microsoft Edge Beta', 'Microsoft Edge Dev', 'Microsoft Edge Canary', 'Brave Browser Nightly'].map(
    (name) => ['2 noon', [[`${name} Helper`], [name]]],
  ),
  [undefined, [['ssh'], ['chromium']]],
  [undefined, [['node'], ['chromium']]],
  [undefined, [['docker-proxy']]],
  [undefined, [['code', 'code --type=utility'], ['code']]],
  [undefined, [['Code Helper (Plugin)'], ['Electron']]],
  [undefined, [['chromium', 'chromium --type=utility'], ['systemd']]],
  [undefined, [['com.apple.WebKit.Networking'], ['launchd']]],
])('the browser is %s among %j', async (browser, family) => {
  expect(await among(...family).behind(PEER)).toBe(browser);
});

test('a browser has exited when its id is free or used again, and not when nothing can be learnt', async () => {
  const exited = (pid, row) => {
    system.rows = row ? [{ pid, ...row }] : [];
    return new Browsers().hasExited(`${pid} noon`);
  };
  expect(await exited(spawnSync(process.execPath, ['-v']).pid, undefined)).toBe(true);
  expect(await exited(process.pid, { started: 'later' })).toBe(true);
  expect(await exited(process.pid, { started: 'noon', isZombie: true })).toBe(true);
  expect(await exited(process.pid, { started: 'noon' })).toBe(false);
  expect(await exited(process.pid, undefined)).toBe(false);
});

test('a successor is a later run of the same program on the same profile', async () => {
  const runs = [
    ['chrome', 'chrome --user-data-dir=/a', '50'],
    ['chrome', 'chrome --user-data-dir=/a', '40'],
    ['chrome', 'chrome', '60'],
    ['chrome', 'chrome --user-data-dir=/b', '60'],
    ['chrome', 'chrome --user-data-dir=/a --type=utility', '60'],
    ['brave', 'brave --user-data-dir=/a', '60'],
  ];
  const browsers = among(...runs);
  const earlier = await browsers.behind(PEER);
  expect(await browsers.successorOf(earlier)).toBeUndefined();
  among(...runs, ['chrome', 'chrome --restart --user-data-dir=/a', '60']);
  expect(await browsers.successorOf(earlier)).toBe('7 60');
});
