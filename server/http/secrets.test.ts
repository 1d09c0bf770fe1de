import { openSync } from 'node:fs';
import { expect, test, vi } from 'vitest';
import { randomSecret } from './secrets.js';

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
