import { expect, test } from 'vitest';
import { dueOf } from '../wrap/command/ask-to-stop.js';
import { parseHabits } from '../wrap/command/habits.js';
import { parseTable } from './processes.js';

test('reads the table of ps, without its zombies', () => {
  expect(parseTable('  10     1    10 Ss   /Applications/Google Chrome\n  11    10    10 Z+   sh\n')).toEqual(
    [{ pid: 10, parent: 1, group: 10, name: 'Google Chrome' }],
  );
});

test('reads the table of PowerShell', () => {
  expect(parseTable('4312 880 cmd.exe\r\n5000 4312 my tool.exe\r\n')).toEqual([
    { pid: 4312, parent: 880, group: undefined, name: 'cmd.exe' },
    { pid: 5000, parent: 4312, group: undefined, name: 'my tool.exe' },
  ]);
});

test('reads the signals that ps says a process ignores', () => {
  const habits = parseHabits(' 10 0000000001001000 /usr/bin/python3\n 11 00000006 my server\n 12 /bin/sh\n');
  expect([...habits.values()]).toEqual([
    { name: 'python3', ignores: [] },
    { name: 'my server', ignores: ['SIGINT', 'SIGQUIT'] },
    { name: 'sh', ignores: undefined },
  ]);
});

test.each([
  ['alone', [], false, true],
  ['under a shell', [[2, 1, 'sh']], false, true],
  ['under a program that may stop it', [[2, 1, 'python3']], false, false],
  ['under a program that has had half the time', [[2, 1, 'python3']], true, true],
  ['beside a program that may need it', [[4, 1, 'node']], true, false],
])('whether a deaf process is due SIGTERM %s', (_where, others, isPastHalfway, isDue) => {
  const rows = [[3, 2, 'deaf'], ...others].map(([pid, parent, name]) => ({ pid, parent, name }));
  const habits = (pid) => rows.find((row) => row.pid === pid);
  expect(dueOf(rows, ({ name }) => name === 'deaf', habits, isPastHalfway)).toEqual(isDue ? [rows[0]] : []);
});
