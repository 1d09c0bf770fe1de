import { expect, test } from 'vitest';
import { parseHabits, signalFor } from './habits.js';
import { parseTable } from './processes.js';

test('reads the table of ps, without its zombies', () => {
  expect(parseTable('  10     1    10 Ss\n  11    10    10 Z+\n')).toEqual([
    { pid: 10, parent: 1, group: 10 },
  ]);
});

test('reads the table of PowerShell', () => {
  expect(parseTable('4312 880\r\n5000 4312\r\n')).toEqual([
    { pid: 4312, parent: 880, group: undefined },
    { pid: 5000, parent: 4312, group: undefined },
  ]);
});

test('reads the signals that ps says a process catches and ignores', () => {
  const habits = parseHabits(
    ' 10 0000000000000002 0000000001001000 /usr/bin/python3\n 11 00004000 00000002 my server\n',
  );
  expect([...habits.values()]).toEqual([
    { name: 'python3', catches: ['SIGINT'], ignores: [] },
    { name: 'my server', catches: ['SIGTERM'], ignores: ['SIGINT'] },
  ]);
  expect(
    [10, 11].flatMap((pid) => ['SIGTERM', 'SIGINT'].map((wanted) => signalFor(habits.get(pid), wanted))),
  ).toEqual(['SIGINT', 'SIGINT', 'SIGTERM', 'SIGTERM']);
});
