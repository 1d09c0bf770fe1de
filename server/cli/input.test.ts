import fc from 'fast-check';
import { expect, test } from 'vitest';
import { findFault, parseInput } from './input.js';

const TEXT = '{\r\n  "name": "café 🙂"\r\n}\r\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a BOM', Buffer.from(`\ufeff${TEXT}`)],
  ['UTF-16 from PowerShell', utf16(`\ufeff${TEXT}`)],
  ['big-endian UTF-16', utf16(`\ufeff${TEXT}`).swap16()],
])('reads %s', (_name, bytes) => {
  expect(parseInput(bytes, 'a.json')).toEqual({ name: 'café 🙂' });
});

test.each([
  ['{\r\n "a": 1,\r\n}', 'line 3, column 1: unexpected "}"'],
  ['{\n "a": nope\n}', 'line 2, column 7: unexpected "nope"'],
  ['{"path": "C:\\Users"}', 'line 1, column 10: this string is'],
  ['[1] // one', 'line 1, column 5: unexpected "// one"'],
  [utf16(TEXT.replace(' 🙂', '').replace('é', 'e')), 'has zero bytes, as UTF-16 with no byte-order mark has'],
  [utf16(TEXT), 'Save it as UTF-8'],
  ["{'a': 1}", 'line 1, column 2'],
  ['[1, 2', 'line 1, column 6: it ends too early'],
  ['{} {}', 'line 1, column 4'],
  ['["at position 99", x]', 'line 1, column 20'],
  [' \n', 'is empty'],
  ['{"id": 1234567890123456789}', 'cannot hold at line 1, column 8: 1234567890123456789. Quote it'],
  ['1234567890123456768', 'cannot hold'],
  ['9007199254740993.0', 'cannot hold'],
  ['1e400', 'cannot hold'],
  ['1e-400', 'cannot hold'],
  ['0.12345678901234567890123', 'cannot hold'],
  [Buffer.from('\n"caf\xe9"', 'latin1'), 'neither UTF-8 nor UTF-16 at line 2, column 5'],
])('names the fault in %j', (text, message) => {
  expect(() => parseInput(Buffer.from(text), 'a.json')).toThrow(message);
});

test('a charset that the data mentions is only data', () => {
  const value = ['<meta charset=koi8-r>', 'café \ufffd'];
  expect(parseInput(Buffer.from(JSON.stringify(value)), 'a.json')).toEqual(value);
});

test('takes every number that arrives as it was written, and long ones in strings', () => {
  const text =
    '[9007199254740992, 1e21, 100000000000000000000, 0.10000000000000001, 1.50000000000000000, 0e9, -5e-324, "1234567890123456789"]';
  expect(parseInput(Buffer.from(text), 'a.json')).toEqual(JSON.parse(text));
});

test('takes 2,000 levels, which can be written out again, and no more', () => {
  const nested = (depth) => '['.repeat(depth) + ']'.repeat(depth);
  expect(JSON.stringify(parseInput(Buffer.from(nested(2000)), 'a.json'))).toBe(nested(2000));
  expect(() => parseInput(Buffer.from(nested(1e6)), 'a.json')).toThrow('2000 levels at line 1, column 2001');
});

test('finds a syntax error exactly where JSON.parse does not succeed', () => {
  const scrap = fc.constantFrom('', ...'[]{}",:\\ u0-.etn\n');
  const damaged = fc
    .tuple(fc.json(), fc.nat(), scrap, fc.nat(1))
    .map(
      ([text, n, added, cut]) => text.slice(0, n % text.length) + added + text.slice((n % text.length) + cut),
    );
  const parses = (text) => {
    try {
      return JSON.parse(text) !== undefined;
    } catch {
      return false;
    }
  };
  const agrees = (text) => findFault(text)?.kind === 'number' || !findFault(text) === parses(text);
  fc.assert(fc.property(damaged, agrees), { seed: 1, numRuns: 20_000 });
  fc.assert(
    fc.property(fc.json(), (text) => !findFault(text)),
    { seed: 1, numRuns: 2000 },
  );
});
