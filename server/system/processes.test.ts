import { basename } from 'node:path';
import { expect, test } from 'vitest';
import { inspect, listProcesses, parseCim, parsePs } from './processes.js';

const STARTED = 'Fri Dec  4 09:05:07 2026';

test('this system gives the same row for a process alone and among all', async () => {
  const own = await inspect(process.pid);
  expect([own.parent, own.program]).toEqual([process.ppid, basename(process.execPath)]);
  expect((await listProcesses()).find(({ pid }) => pid === process.pid).started).toBe(own.started);
});

test('reads the table of ps, with and without the signals that each process ignores', () => {
  const table = [
    `  10     1    10 Ss   ${STARTED}     /Applications/Google Chrome.app/Contents/MacOS/Google Chrome`,
    `  11    10    10 Z+   ${STARTED} (sh)`,
    `  12    10    10 S 0000000001001000 ${STARTED} /usr/bin/python3`,
    `  13    10    13 S 00000006 ${STARTED} my server`,
  ];
  expect(parsePs(`${table.join('\n')}\n`)).toMatchObject([
    {
      pid: 10,
      parent: 1,
      group: 10,
      program: 'Google Chrome',
      started: STARTED,
      ignores: undefined,
      isZombie: false,
    },
    { pid: 11, isZombie: true },
    { name: 'python3', started: STARTED, ignores: [] },
    { name: 'my server', group: 13, ignores: ['SIGINT', 'SIGQUIT'] },
  ]);
});

test('joins a row that PowerShell has broken', () => {
  expect(
    parseCim('5000 4312 1341 chrome.exe|chrome.exe --ty\r\npe=utility\r\n7 4 1342 a.exe|a\r\n'),
  ).toMatchObject([
    { pid: 5000, commandLine: 'chrome.exe --type=utility' },
    { pid: 7, commandLine: 'a' },
  ]);
});

test('reads the table of PowerShell', () => {
  expect(
    parseCim('4312 880 1340 my tool.exe|"C:\\my tool.exe" a|b\r\n5000 4312 1341 chrome.exe|\r\n'),
  ).toMatchObject([
    { pid: 4312, parent: 880, started: '1340', program: 'my tool.exe', commandLine: '"C:\\my tool.exe" a|b' },
    { pid: 5000, parent: 4312, program: 'chrome.exe', commandLine: '' },
  ]);
});
