import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import {
  clientsOf,
  fromHex,
  holderOf,
  listenersOf,
  loopbackFor,
  parseLsof,
  parseNetstat,
  parseProc,
  parseSs,
} from './connections.js';

test('this system says who listens, who is connected, and which process that is', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  const child = spawn(process.execPath, ['-e', `net.connect(${port}, '127.0.0.1').resume()`]);
  onTestFinished(() => {
    child.kill();
    server.close();
  });
  const [socket] = await once(server, 'connection');
  const peer = { ours: port, theirs: socket.on('error', () => {}).remotePort };
  expect(await listenersOf([process.pid])).toContainEqual(
    expect.objectContaining({ pid: process.pid, port, address: '127.0.0.1' }),
  );
  expect(await listenersOf([child.pid])).toEqual([]);
  expect(await clientsOf(port, AbortSignal.timeout(30_000))).toEqual([peer.theirs]);
  expect(await holderOf(peer, () => true)).toBe(child.pid);
});

test('reads /proc/net/tcp, and leaves out a listener on another machine’s address', () => {
  const bound = [
    '00000000:0050',
    '0200007F:0051',
    `${'0'.repeat(24)}01000000:0052`,
    `${'0'.repeat(32)}:0053`,
    `${'0'.repeat(16)}FFFF00000100007F:0054`,
    '0401A8C0:0055',
  ];
  const table = bound.map((one) => `  0: ${one} 00000000:0000 0A 0:0 00:0 0 1000 0 77 1\n`).join('');
  expect(parseProc(table).map(({ address, port }) => [port, loopbackFor(fromHex(address))])).toEqual([
    [80, '127.0.0.1'],
    [81, '127.0.0.2'],
    [82, '::1'],
    [83, '::1'],
    [84, '127.0.0.1'],
    [85, undefined],
  ]);
  expect(parseProc(table, 81)).toMatchObject([{ port: 81, to: 0, state: '0A', uid: '1000', inode: '77' }]);
});

test('reads the fields of lsof', () => {
  const output =
    'p7\nf3\nn*:80\nf5\nn[::1]:82\np20\nf33\nn127.0.0.1:50000->127.0.0.1:80\nf34\nn[::1]:50001->[::1]:82\n';
  expect(
    parseLsof(output).map(({ pid, address, port, to }) => [pid, loopbackFor(address), port, to]),
  ).toEqual([
    [7, '127.0.0.1', 80, 0],
    [7, '::1', 82, 0],
    [20, '127.0.0.1', 50_000, 80],
    [20, '::1', 50_001, 82],
  ]);
});

test('reads netstat in any language', () => {
  const output = [
    '  TCP    [::]:82                [::]:0                 ABHÖREN         7',
    '  TCP    127.0.0.1:50000        127.0.0.1:24000        HERGESTELLT     20',
    '  TCP    [::1]:50000            [::1]:24000            WARTEND         0',
  ];
  expect(parseNetstat(`${output.join('\r\n')}\r\n`)).toEqual([
    { pid: 7, address: '[::]', port: 82, to: 0 },
    { pid: 20, address: '127.0.0.1', port: 50_000, to: 24_000 },
  ]);
});

test('a connection with no count of bytes has carried none', () => {
  const entry = (port, counts) =>
    `ESTAB 0 0 127.0.0.1:${port} 127.0.0.1:80\n\t cubic ${counts} bytes_acked:1\n`;
  expect([...parseSs(entry(5, '') + entry(6, 'bytes_sent:2 bytes_received:3'))]).toEqual([
    [5, 0],
    [6, 5],
  ]);
});
