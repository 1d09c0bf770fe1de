import { expect, test, vi } from 'vitest';
import { lookUp } from './visitor.js';

const LOOPBACK = '0100007F';
const row = (from, to, state, uid, inode) =>
  `   1: ${from} ${to} ${state} 00000000:00000000 00:00000000 00000000 ${uid}        0 ${inode} 1 0000000000000000 20 4 30 10 -1\n`;
const theirs = (uid, inode = 77, address = LOOPBACK) =>
  row(`${address}:9C40`, `${LOOPBACK}:1F90`, '01', uid, inode);
const ours = (state) => row(`${LOOPBACK}:1F90`, `${LOOPBACK}:9C40`, state, 0, 76);
const LISTENER = row(`${LOOPBACK}:1F90`, '00000000:0000', '0A', 0, 75);
const ENDS = { localAddress: '127.0.0.1', localPort: 8080, remoteAddress: '127.0.0.1', remotePort: 40_000 };
const MAPPED = `0000000000000000FFFF0000${LOOPBACK}`;

test.each([
  ['root', { tcp: theirs(0) }, 'own'],
  ['whoever ran sudo', { tcp: theirs(54_321) }, 'own'],
  ['another user', { tcp: ours('01') + theirs(65_534) }, 65_534],
  [
    'another user, beside our own on another address',
    { tcp: theirs(0, 77, '0200007F') + theirs(65_534) },
    65_534,
  ],
  [
    'another user with an IPv6 socket',
    { tcp: ours('01'), tcp6: row(`${MAPPED}:9C40`, `${MAPPED}:1F90`, '01', 65_534, 77) },
    65_534,
  ],
  ['one who has closed it', { tcp: ours('08') + theirs(0, 0) }, 'gone'],
  ['one who has reset it', { tcp: LISTENER }, 'gone'],
  ['a machine or container outside', { tcp: ours('01') }, 'remote'],
  ['anybody, where the system lists nothing', { tcp: '  sl  local_address rem_address\n' }, 'own'],
])('a connection from %s', (_who, tables, visitor) => {
  vi.stubEnv('SUDO_UID', '54321');
  expect(lookUp(ENDS, (name) => tables[name] ?? '')).toBe(visitor);
  vi.unstubAllEnvs();
});

test('a connection over IPv6', () => {
  const one = '00000000000000000000000001000000';
  const ends = { ...ENDS, localAddress: '::1', remoteAddress: '::1' };
  const tcp6 = row(`${one}:9C40`, `${one}:1F90`, '01', 65_534, 77);
  expect(lookUp(ends, (name) => (name === 'tcp6' ? tcp6 : ''))).toBe(65_534);
});
