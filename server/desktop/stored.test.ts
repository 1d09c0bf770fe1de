import { expect, test } from 'vitest';
import { appIdOf, portsOf } from './stored.js';

test('the hash is FNV-1a, by its published values', () => {
  expect([appIdOf('a'), appIdOf('foobar')]).toEqual(['af63dc4c8601ec8c', '85944171f73967e8']);
});

// Browsers keep an app's stored data under its port, so these numbers may never change.
test('an identity keeps its ports', () => {
  expect(portsOf(appIdOf('name:lasttab'))).toEqual([24531, 25768, 27005, 28242, 29479, 20716, 21953, 23190]);
});

test('ports stay clear of the blocked and the ephemeral ones', () => {
  const ports = Array.from({ length: 2000 }, (_, n) => portsOf(appIdOf(`name:${n}`))).flat();
  expect(ports.filter((port) => port < 20_000 || port > 29_999)).toEqual([]);
});
