import { expect, test } from 'vitest';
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
