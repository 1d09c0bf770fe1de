import { expect, test } from 'vitest';
import { isSameSecret, randomSecret } from './secrets.js';

test('secrets have 128 bits and do not repeat', () => {
  const secrets = Array.from({ length: 1000 }, () => randomSecret());
  expect(new Set(secrets).size).toBe(1000);
  expect(secrets.filter((secret) => !/^[\w-]{22}$/.test(secret))).toEqual([]);
});

test('only the same text is the same secret', () => {
  const tries = ['abc', 'abd', 'xbc', 'ab', 'abcd', 'ab\0', 'abé', ''];
  expect(tries.filter((given) => isSameSecret(given, 'abc'))).toEqual(['abc']);
});
