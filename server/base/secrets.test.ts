import { openSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { isSameSecret, randomSecret } from './secrets.js';

vi.mock('node:fs', { spy: true });

function expectRandom() {
  const secrets = Array.from({ length: 1000 }, () => randomSecret());
  expect(new Set(secrets).size).toBe(1000);
  expect(secrets.filter((secret) => !/^[\w-]{22}$/.test(secret))).toEqual([]);
}

test('secrets have 128 bits and do not repeat', expectRandom);

test('the same where the random device cannot be opened', () => {
  vi.mocked(openSync).mockImplementation(() => {
    throw new Error('EACCES');
  });
  expectRandom();
});

test('only the same text is the same secret', () => {
  const tries = ['abc', 'abd', 'xbc', 'ab', 'abcd', 'ab\0', ''];
  expect(tries.filter((given) => isSameSecret(given, 'abc'))).toEqual(['abc']);
});
