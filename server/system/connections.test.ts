import { expect, test } from 'vitest';
import { parseListening, parseTraffic } from './linux.js';
import { parseListeners as fromLsof } from './macos.js';
import { parseListeners as fromNetstat } from './windows.js';

const EXPECTED = [
  { port: 80, address: '127.0.0.1' },
  { port: 81, address: '127.0.0.2' },
  { port: 82, address: '::1' },
];

test('reads where a process listens on Linux, and leaves out other machines’ addresses', () => {
  const bound = ['00000000:0050', '0200007F:0051', `${'0'.repeat(24)}01000000:0052`, '0401A8C0:0053'];
  const table = bound.map((one) => `  0: ${one} 00000000:0000 0A 0:0 00:0 0 1000 0 77 1\n`).join('');
  expect(parseListening(table)).toEqual(EXPECTED.map((one) => ({ ...one, inode: '77' })));
});

test('the same from lsof and netstat', () => {
  const expected = EXPECTED.map((one) => ({ ...one, pid: 7 }));
  expect(fromLsof('p7\nf3\nn*:80\nf4\nn127.0.0.2:81\nf5\nn[::1]:82\nf6\nn192.168.1.4:83\n')).toEqual(
    expected,
  );
  const rows = [
    '0.0.0.0:80 0.0.0.0:0',
    '127.0.0.2:81 0.0.0.0:0',
    '[::]:82 [::]:0',
    '127.0.0.1:83 127.0.0.1:9',
  ];
  expect(fromNetstat(rows.map((row) => `  TCP    ${row}    ABHÖREN    7\r\n`).join(''))).toEqual(expected);
});

test('a connection with no count of bytes has carried none', () => {
  const entry = (port, counts) =>
    `ESTAB 0 0 127.0.0.1:${port} 127.0.0.1:80\n\t cubic ${counts} bytes_acked:1\n`;
  expect([...parseTraffic(entry(5, '') + entry(6, 'bytes_sent:2 bytes_received:3'))]).toEqual([
    [5, 0],
    [6, 5],
  ]);
});
