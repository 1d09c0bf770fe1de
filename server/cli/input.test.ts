import { expect, test } from 'vitest';
import { parseInput } from './input.js';

const TEXT = '{\r\n  "name": "café 🙂"\r\n}\r\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16 from PowerShell', utf16(`\ufeff${TEXT}`)],
  ['big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16 with no BOM', utf16(TEXT)],
])('reads %s', (_name, bytes) => {
  expect(parseInput(bytes, 'a.json')).toEqual({ name: 'café 🙂' });
});

test.each([
  ['{\r\n "a": 1,\r\n}', 'line 3, column 1: unexpected "}"'],
  ['{\n "a": nope\n}', 'line 2, column 8: unexpected "o"'],
  ["{'a': 1}", 'line 1, column 2'],
  ['[1, 2', 'line 1, column 6: it ends too early'],
  ['{} {}', 'line 1, column 4'],
  ['["at position 99", x]', 'line 1, column 20'],
  [' \n', 'is empty'],
  [Buffer.from('\n"caf\xe9"', 'latin1'), 'neither UTF-8 nor UTF-16 at line 2, column 5'],
])('names the fault in %j', (text, message) => {
  expect(() => parseInput(Buffer.from(text), 'a.json')).toThrow(message);
});
