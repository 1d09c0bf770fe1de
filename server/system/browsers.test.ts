import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { Browsers } from './browsers.js';
import { inodesIn } from './linux.js';
import { parseClients, parseLsof, parseNames, parsePs } from './macos.js';
import { parseNetstat, parseProcess } from './windows.js';

const PEER = { ours: 24_000, theirs: 50_000 };

/** The first process owns the connection, and each is the child of the next. */
function among(...family) {
  return new Browsers({
    holdersOf: async () => [1],
    async inspect(pid) {
      const [name, commandLine = ''] = family[pid - 1] ?? [];
      return name && { name, commandLine, parent: pid + 1, started: 'noon' };
    },
  });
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
  const exited = (pid, info) => new Browsers({ inspect: async () => info }).hasExited(`${pid} noon`);
  expect(await exited(spawnSync(process.execPath, ['-v']).pid, undefined)).toBe(true);
  expect(await exited(process.pid, { started: 'later' })).toBe(true);
  expect(await exited(process.pid, 'zombie')).toBe(true);
  expect(await exited(process.pid, { started: 'noon' })).toBe(false);
  expect(await exited(process.pid, undefined)).toBe(false);
});

test('a successor is a later run of the same program on the same profile', async () => {
  const processes = [
    ['--user-data-dir=/a', 50],
    ['--user-data-dir=/a', 40],
    ['', 60],
    ['--user-data-dir=/b', 60],
    ['--user-data-dir=/a --type=utility', 60],
  ];
  const browsers = new Browsers({
    holdersOf: async () => [1],
    named: async () => processes.map((_, at) => at + 1),
    inspect: async (pid) => ({
      name: 'chrome',
      commandLine: `chrome ${processes[pid - 1][0]}`,
      started: `${processes[pid - 1][1]}`,
    }),
  });
  const earlier = await browsers.behind(PEER);
  expect(await browsers.successorOf(earlier)).toBeUndefined();
  processes.push(['--restart --user-data-dir=/a', 60]);
  expect(await browsers.successorOf(earlier)).toBe('6 60');
});

test('reads the other end from /proc/net/tcp', () => {
  const row = (from, to, inode) => `   0: 0100007F:${from} 0100007F:${to} 01 0:0 00:0 0  1000 0 ${inode} 1\n`;
  expect(inodesIn(row('5DC0', 'C350', 7) + row('C350', '5DC0', 8) + row('C350', '5DC0', 0), PEER)).toEqual([
    '8',
  ]);
});

test('reads the fields of lsof, and the columns of ps', () => {
  const output = 'p10\nf21\nn127.0.0.1:24000->127.0.0.1:50000\np20\nf33\nn127.0.0.1:50000->127.0.0.1:24000\n';
  expect(parseLsof(output, PEER)).toEqual([20]);
  expect(parseClients(output, 24_000)).toEqual([50_000]);
  const path = '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome';
  expect(parsePs(`    1 S    Tue Dec  1 09:05:07 2026     ${path}\n`)).toEqual({
    name: 'Google Chrome',
    commandLine: '',
    parent: 1,
    started: 'Tue Dec  1 09:05:07 2026',
  });
  expect(parseNames(`  7 ${path}\n  8 ${path} Helper\n`, 'Google Chrome')).toEqual([7]);
  expect([parsePs('  1 Z+ Tue Dec  1 09:05:07 2026 (x)\n'), parsePs('')]).toEqual(['zombie', undefined]);
});

test('reads netstat in any language, and Win32_Process', () => {
  const output = [
    '  TCP    127.0.0.1:24000        127.0.0.1:50000        HERGESTELLT     10',
    '  TCP    127.0.0.1:50000        127.0.0.1:24000        HERGESTELLT     20',
    '  TCP    [::1]:50000            [::1]:24000            WARTEND         0',
  ];
  expect(parseNetstat(`${output.join('\r\n')}\r\n`, PEER)).toEqual([20]);
  expect(parseProcess('4\r\n1340\r\nchrome.exe\r\n"C:\\chrome.exe" --type=utility\r\n')).toEqual({
    name: 'chrome.exe',
    commandLine: '"C:\\chrome.exe" --type=utility',
    parent: 4,
    started: '1340',
  });
  expect([parseProcess('4\r\n1340\r\nchrome.exe\r\n'), parseProcess('')]).toEqual([undefined, undefined]);
});
